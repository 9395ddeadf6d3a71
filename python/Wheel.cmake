# What a wheel holds. The library, Highway, the modules and the program all lie in the package's folder.
include(${PROJECT_SOURCE_DIR}/cmake/Notices.cmake)
set(notices ${SKBUILD_METADATA_DIR}/licenses)

set_property(TARGET eddyline PROPERTY SOVERSION) # a wheel holds no links
foreach(target ${extensions} eddyline eddyline_calibration eddyline_cli eddyline_codecs eddyline_cuda eddyline_hdf
    eddyline_http eddyline_video)
  if(TARGET ${target})
    set_target_properties(${target} PROPERTIES INSTALL_RPATH $ORIGIN INSTALL_RPATH_USE_LINK_PATH ON)
    install(TARGETS ${target} DESTINATION eddyline)
    if(NOT EDDYLINE_NOTICES OR target STREQUAL eddyline_cuda)
      install_notices(${target} DESTINATION ${notices})
    endif()
  endif()
endforeach()
if(EDDYLINE_NOTICES) # of the libraries that scripts/dependencies has built
  install(DIRECTORY ${EDDYLINE_NOTICES}/ DESTINATION ${notices})
endif()

find_package(hwy REQUIRED)
get_target_property(highway_type hwy::hwy TYPE)
if(highway_type STREQUAL SHARED_LIBRARY)
  install(PROGRAMS $<TARGET_FILE:hwy::hwy> DESTINATION eddyline RENAME $<TARGET_SONAME_FILE_NAME:hwy::hwy>)
endif()

install(FILES _eddyline_command.py DESTINATION .)
if(TARGET eddyline_cli)
  include(${PROJECT_SOURCE_DIR}/cmake/Matlab.cmake)
  install_matlab_package(${SKBUILD_DATA_DIR}/share/eddyline/matlab)
endif()

file(GLOB nanobind_licence ${nanobind_ROOT}/../../nanobind-*.dist-info/licenses/LICENSE)
if(nanobind_licence)
  install(FILES ${nanobind_licence} DESTINATION ${notices} RENAME nanobind)
endif()
