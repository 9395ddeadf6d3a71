# The live page and its server.
find_package(nlohmann_json REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(HTTPLIB REQUIRED IMPORTED_TARGET cpp-httplib)

foreach(name page.html page.css page.js view.js)
  file(READ page/${name} ${name})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS page/${name})
endforeach()
configure_file(page/embed.hpp.in embedded/live_page.hpp @ONLY)

add_library(eddyline_web STATIC server.cpp)
target_include_directories(eddyline_web PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/embedded)
target_compile_options(eddyline_web PRIVATE ${QUICK_TO_COMPILE})
target_link_libraries(eddyline_web PUBLIC eddyline_app PRIVATE nlohmann_json::nlohmann_json PkgConfig::HTTPLIB)
