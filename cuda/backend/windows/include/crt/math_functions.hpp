// Clang includes this header of the CUDA toolkit in every source. The toolkit takes any compiler for Windows to be
// Microsoft's, and any that defines __GNUC__ to come with glibc. This adapts it to MinGW, which is neither.
#include <cstddef>
#include <ctime>

// The toolkit's headers name these in host code that is never used.
extern "C" int __isinf(double);
extern "C" void* aligned_alloc(std::size_t, std::size_t);
extern "C" int timespec_get(timespec*, int);

#pragma push_macro("_WIN32")
#undef _WIN32
#include_next <crt/math_functions.hpp>
#pragma pop_macro("_WIN32")
