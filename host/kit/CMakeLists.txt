# The program of scripts/gpu-kit. It needs few libraries, so that the kit can carry them.
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(TIFF REQUIRED)
find_library(STB_LIBRARY stb REQUIRED)

add_executable(eddyline_kit main.cpp read_frame.cpp ../app/benchmark.cpp)
set_target_properties(eddyline_kit PROPERTIES UNITY_BUILD ON)
target_compile_options(eddyline_kit PRIVATE ${QUICK_TO_COMPILE})
target_link_libraries(eddyline_kit PRIVATE eddyline eddyline_base fmt::fmt nlohmann_json::nlohmann_json TIFF::TIFF ${STB_LIBRARY})
