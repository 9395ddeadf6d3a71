# The Windows program as one folder, which needs no installer. The target `zip` makes it in the build folder, and packs it.
set(name eddyline-${PROJECT_VERSION}-windows)
set(in_zip COMPONENT zip EXCLUDE_FROM_ALL)

set(parts eddyline eddyline_cli eddyline_calibration eddyline_codecs eddyline_hdf eddyline_http eddyline_video)
if(TARGET eddyline_cuda)
  list(APPEND parts eddyline_cuda)
  install_notices(eddyline_cuda DESTINATION licences ${in_zip})
endif()
install(TARGETS ${parts} RUNTIME DESTINATION . ${in_zip} LIBRARY DESTINATION . ${in_zip} ARCHIVE ${in_zip} DESTINATION lib)
install(DIRECTORY include/eddyline DESTINATION include ${in_zip})
install_matlab_package(matlab ${in_zip})

# FFmpeg and libexif, and the compiler's runtimes.
file(GLOB libraries ${CMAKE_PREFIX_PATH}/bin/*.dll)
foreach(runtime libgcc_s_seh-1 libstdc++-6 libwinpthread-1)
  execute_process(COMMAND ${CMAKE_CXX_COMPILER} -print-file-name=${runtime}.dll
    OUTPUT_VARIABLE file OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  file(REAL_PATH ${file} file)
  list(APPEND libraries ${file})
endforeach()
install(FILES ${libraries} DESTINATION . ${in_zip})
install(CODE "file(GLOB all \"\${CMAKE_INSTALL_PREFIX}/*.dll\" \"\${CMAKE_INSTALL_PREFIX}/*.exe\")
  execute_process(COMMAND \"${CMAKE_STRIP}\" \${all} COMMAND_ERROR_IS_FATAL ANY)" ${in_zip})

install(FILES cmake/zip-readme.txt DESTINATION . RENAME README.txt ${in_zip})
install(DIRECTORY docs/ DESTINATION manual ${in_zip})
install(DIRECTORY ${EDDYLINE_NOTICES}/ DESTINATION licences ${in_zip} PATTERN googletest EXCLUDE)
install(FILES /usr/share/doc/gcc-mingw-w64-base/copyright DESTINATION licences RENAME gcc ${in_zip})
install(FILES /usr/share/doc/mingw-w64-common/copyright DESTINATION licences RENAME mingw-w64 ${in_zip})
install(FILES /usr/share/common-licenses/GPL-3 DESTINATION licences ${in_zip}) # to which GCC's exception refers

add_custom_target(zip
  COMMAND ${CMAKE_COMMAND} -E rm -rf ${name}
  COMMAND ${CMAKE_COMMAND} --install . --component zip --prefix ${PROJECT_BINARY_DIR}/${name}
  COMMAND ${CMAKE_COMMAND} -E tar cf ${name}.zip --format=zip ${name}
  WORKING_DIRECTORY ${PROJECT_BINARY_DIR} VERBATIM)
add_dependencies(zip ${parts})
