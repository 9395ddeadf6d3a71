# The CUDA back end once more, built by the host compiler against the emulator. libeddyline loads the back end that
# lies beside it, so a link to it in this folder finds the emulated one.
find_package(Boost CONFIG REQUIRED COMPONENTS context)

add_library(cuda_emulator SHARED blocks.cpp cufft.cpp cusparse.cpp device.cpp memory.cpp streams.cpp)
target_include_directories(cuda_emulator PUBLIC include .)
target_link_libraries(cuda_emulator PRIVATE Boost::context)

include(${PROJECT_SOURCE_DIR}/cuda/backend/sources.cmake)
set_source_files_properties(${EDDYLINE_CUDA_SOURCES} PROPERTIES LANGUAGE CXX)
add_library(eddyline_cuda_emulated MODULE ${EDDYLINE_CUDA_SOURCES})
target_link_libraries(eddyline_cuda_emulated PRIVATE eddyline_internal cuda_emulator)
target_compile_options(eddyline_cuda_emulated PRIVATE -fno-strict-aliasing) # shared memory is declared as bytes
add_dependencies(eddyline_cuda_emulated eddyline)
add_custom_command(TARGET eddyline_cuda_emulated POST_BUILD
  COMMAND ${CMAKE_COMMAND} -E create_symlink $<TARGET_FILE:eddyline> ${EMULATED_DIR}/$<TARGET_SONAME_FILE_NAME:eddyline>)

foreach(module eddyline_codecs eddyline_hdf eddyline_http)
  if(TARGET ${module})
    add_custom_command(TARGET eddyline_cuda_emulated POST_BUILD
      COMMAND ${CMAKE_COMMAND} -E create_symlink $<TARGET_FILE:${module}> ${EMULATED_DIR}/$<TARGET_FILE_NAME:${module}>)
  endif()
endforeach()
set_target_properties(cuda_emulator eddyline_cuda_emulated PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${EMULATED_DIR})
set_target_properties(eddyline_cuda_emulated PROPERTIES OUTPUT_NAME eddyline_cuda)
