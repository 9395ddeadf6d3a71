# Installs the notices of the third-party code that is compiled into a target, from Debian's packages where they are there.
# Further arguments go to install(FILES).
function(install_notices target)
  set(of_eddyline libhwy-dev libeigen3-dev nlohmann-json3-dev)
  set(of__io fonts-dejavu-core libfmt-dev libtomlplusplus-dev)
  set(of_eddyline_cli ${of__io} libcli11-dev)
  set(of_eddyline_http libcpp-httplib-dev)
  foreach(package ${of_${target}})
    install(FILES /usr/share/doc/${package}/copyright RENAME ${package} OPTIONAL ${ARGN})
  endforeach()
  if(target STREQUAL eddyline) # Debian's notices only point to these texts
    install(FILES /usr/share/common-licenses/Apache-2.0 /usr/share/common-licenses/MPL-2.0 OPTIONAL ${ARGN})
  endif()
  if(target STREQUAL eddyline_cuda AND EDDYLINE_CUB_HEADER) # not every toolkit has a file with CUB's notice, but this begins with it
    file(READ ${EDDYLINE_CUB_HEADER} text)
    string(FIND "${text}" "#pragma once" length)
    string(SUBSTRING "${text}" 0 ${length} text)
    file(WRITE ${PROJECT_BINARY_DIR}/generated/cub "${text}")
    install(FILES ${PROJECT_BINARY_DIR}/generated/cub ${ARGN})
  endif()
endfunction()
