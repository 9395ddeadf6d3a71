#include "eddyline/error.hpp"
#include "io/hdf.hpp"

#define EDDYLINE_ADDRESS(NAME) &(NAME),

extern "C" EDDYLINE_API const eddyline::io::Hdf* eddyline_hdf() {
  H5dont_atexit();  // its clean-up crashes on a file that could not be written
  static const eddyline::io::Hdf kAll{EDDYLINE_HDF_FUNCTIONS(EDDYLINE_ADDRESS) H5F_ACC_RDONLY,
                                      H5P_FILE_ACCESS,
                                      H5P_DATASET_ACCESS,
                                      H5T_NATIVE_FLOAT,
                                      H5T_NATIVE_UINT8,
                                      H5T_NATIVE_UINT16};
  return &kAll;
}
