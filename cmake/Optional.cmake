# An optional part is built only if a small program that uses it compiles and links. That its files are found proves
# little: a runtime package may bring a compiler wrapper or a .pc file without the headers.

# Sets `result`, and says what is left out. A success is cached, and a failure is tried again at the next configuration.
#   can_build(result PART words HEADERS h... [C_HEADERS h...] [CALL expression] [INCLUDES folder...] [LIBRARIES file...])
function(can_build result)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "PART;CALL" "HEADERS;C_HEADERS;INCLUDES;LIBRARIES")
  if(NOT ${result} AND NOT "${arg_INCLUDES};${arg_LIBRARIES}" MATCHES NOTFOUND)
    list(TRANSFORM arg_HEADERS REPLACE ".+" "#include <\\0>\n")
    list(TRANSFORM arg_C_HEADERS REPLACE ".+" "extern \"C\" {\n#include <\\0>\n}\n")
    string(JOIN "" includes ${arg_HEADERS} ${arg_C_HEADERS})
    list(TRANSFORM arg_INCLUDES PREPEND -idirafter)
    try_compile(${result} SOURCE_FROM_CONTENT probe.cpp "${includes}int main() { ${arg_CALL}; }\n"
      COMPILE_DEFINITIONS ${arg_INCLUDES} LINK_LIBRARIES ${arg_LIBRARIES})
  endif()
  if(NOT ${result})
    message(STATUS "Building without ${arg_PART}: its libraries or headers are missing or incomplete")
  endif()
endfunction()
