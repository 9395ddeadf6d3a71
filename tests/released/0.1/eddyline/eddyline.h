/* Eddyline from C99, and from any language that can call C. The C++ headers beside this one say what each setting and
 * array means. Separate engines may run on separate threads; one engine serves one thread at a time. */
#ifndef EDDYLINE_EDDYLINE_H
#define EDDYLINE_EDDYLINE_H

/* NOLINTBEGIN(modernize-*, readability-identifier-naming): this is C */
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

typedef enum eddyline_status {
  EDDYLINE_OK,
  EDDYLINE_INVALID_ARGUMENT,
  EDDYLINE_INVALID_IMAGE,
  EDDYLINE_BACKEND_ERROR,
  EDDYLINE_OUT_OF_MEMORY,
  EDDYLINE_INTERNAL_ERROR
} eddyline_status;

enum { EDDYLINE_UINT8, EDDYLINE_UINT16, EDDYLINE_FLOAT32 };
enum { EDDYLINE_FLAG_MEASURED, EDDYLINE_FLAG_REPLACED, EDDYLINE_FLAG_NO_SIGNAL, EDDYLINE_FLAG_MASKED };
enum { EDDYLINE_BACKEND_AUTO, EDDYLINE_BACKEND_CUDA, EDDYLINE_BACKEND_CPU, EDDYLINE_BACKEND_REFERENCE };
enum { EDDYLINE_ANCHOR_MIDDLE, EDDYLINE_ANCHOR_FIRST };
enum { EDDYLINE_PIV_ADAPTIVE, EDDYLINE_PIV_FFT, EDDYLINE_PIV_VARIATIONAL };
enum { EDDYLINE_PRESET_FAST, EDDYLINE_PRESET_BALANCED, EDDYLINE_PRESET_ACCURATE };
enum {
  EDDYLINE_FLOW_ROBUST,
  EDDYLINE_FLOW_OSB,
  EDDYLINE_FLOW_BROX,
  EDDYLINE_FLOW_ACCELERATED,
  EDDYLINE_FLOW_HORN_SCHUNCK,
  EDDYLINE_FLOW_DIV_CURL /* the space-time methods and tiles are in C++ and Python */
};
enum { EDDYLINE_MEDIAN_NONE, EDDYLINE_MEDIAN_PLAIN, EDDYLINE_MEDIAN_WEIGHTED };
enum { EDDYLINE_SWEEP_RED_BLACK, EDDYLINE_SWEEP_JACOBI };
enum {
  EDDYLINE_SCHEME_GRADIENT_DESCENT,
  EDDYLINE_SCHEME_FIRST_ORDER,
  EDDYLINE_SCHEME_SECOND_ORDER,
  EDDYLINE_SCHEME_SEMI_IMPLICIT
};
enum { EDDYLINE_DAMPING_OPTIMAL, EDDYLINE_DAMPING_NESTEROV };
enum { EDDYLINE_PAIRING_CONSECUTIVE, EDDYLINE_PAIRING_PAIRS };
enum { EDDYLINE_WHEN_FULL_BLOCK, EDDYLINE_WHEN_FULL_DROP_OLDEST };

/* Grey pixels that stay the caller's. */
typedef struct eddyline_image {
  const void* pixels;
  int32_t type; /* EDDYLINE_UINT8, ... */
  int32_t width;
  int32_t height;
  ptrdiff_t stride; /* in bytes; 0 for rows without padding */
} eddyline_image;

/* All zero for the whole frame. */
typedef struct eddyline_region {
  int32_t x;
  int32_t y;
  int32_t width;
  int32_t height;
} eddyline_region;

/* Options grow at their end, and `size` tells the library which of them the caller knows. So always start from the
 * init function. */
typedef struct eddyline_piv_options {
  size_t size;
  int32_t backend;
  int32_t threads;
  int32_t device;
  int32_t method;
  int32_t preset;
  int32_t max_displacement;
  eddyline_region roi;
  int32_t anchor;
  int32_t incompressible;
  int32_t report_windows;
  int32_t fft_windows[16]; /* up to the first zero */
  int32_t variational_fixed_windows;
  int32_t variational_from_rest;
  double variational_radius;
  double variational_noise_level;
  double fft_overlap;
} eddyline_piv_options;

typedef struct eddyline_flow_options {
  size_t size;
  int32_t backend;
  int32_t threads;
  int32_t device;
  int32_t method; /* to change it, init again: each method has its own defaults */
  eddyline_region roi;
  int32_t anchor;
  int32_t warps;
  int32_t median;
  int32_t max_iterations;
  int32_t cross_check;
  int32_t sweep;
  int32_t scheme;
  int32_t damping;
  double smoothness;
  double gradient_weight;
  double presmoothing;
  double pyramid_factor;
  double tolerance;
} eddyline_flow_options;

/* In pixels, with y down. Node (column, row) lies at (x0 + column * spacing, y0 + row * spacing), and is element
 * row * columns + column of each array. An array that the method does not give is NULL. Only the library makes these,
 * so they can grow too. */
typedef struct eddyline_field {
  int32_t columns;
  int32_t rows;
  double x0;
  double y0;
  double spacing;
  const float* u;
  const float* v;
  const uint8_t* flag;
  const float* correlation;
  const float* sigma_u;
  const float* sigma_v;
  const float* peak_ratio;
  const float* window_major;
  const float* window_minor;
  const float* window_angle;
  /* Of dense flow's solver. PIV has 1 and three zeros. */
  int32_t converged;
  int32_t iterations;
  double residual;
  double energy;
} eddyline_field;

typedef struct eddyline_stream_options {
  size_t size;
  int32_t pairing;
  int32_t capacity;
  int32_t when_full;
} eddyline_stream_options;

typedef struct eddyline_timed_field {
  const eddyline_field* field;
  int64_t frame;
  double time_a;
  double time_b;
  double latency;
} eddyline_timed_field;

/* Runs on the stream's thread. The field lasts until it returns. */
typedef void (*eddyline_callback)(const eddyline_timed_field* result, void* user);

typedef struct eddyline_engine eddyline_engine;
typedef struct eddyline_stream eddyline_stream;

const char* eddyline_version(void);

/* Why this thread's last failed call failed. The text lasts until the next one fails. */
const char* eddyline_last_error(void);

/* `size` is sizeof *options. */
eddyline_status eddyline_piv_options_init(eddyline_piv_options* options, size_t size);
eddyline_status eddyline_flow_options_init(eddyline_flow_options* options, size_t size, int32_t method);
eddyline_status eddyline_stream_options_init(eddyline_stream_options* options, size_t size);

/* NULL options give the defaults. On failure, *engine is NULL. */
eddyline_status eddyline_piv_create(int32_t width, int32_t height, const eddyline_piv_options* options,
                                    eddyline_engine** engine);
eddyline_status eddyline_flow_create(int32_t width, int32_t height, const eddyline_flow_options* options,
                                     eddyline_engine** engine);
/* Takes NULL too. */
void eddyline_engine_destroy(eddyline_engine* engine);

/* The back end that the engine got, its hardware, and why a GPU was passed over (else ""). Any output may be NULL. */
eddyline_status eddyline_engine_backend(const eddyline_engine* engine, int32_t* backend, const char** hardware,
                                        const char** warning);

/* Excludes the pixels where `mask` is not zero. It is copied. NULL removes the mask. */
eddyline_status eddyline_engine_set_mask(eddyline_engine* engine, const eddyline_image* mask);

/* The field is the engine's, and lasts until its next field. On failure, *field is NULL and the engine stays usable. */
eddyline_status eddyline_engine_process(eddyline_engine* engine, const eddyline_image* a, const eddyline_image* b,
                                        const eddyline_field** field);

/* PIV only: one field from the summed evidence of the pairs a[i], b[i]. */
eddyline_status eddyline_engine_process_ensemble(eddyline_engine* engine, int32_t pairs, const eddyline_image* a,
                                                 const eddyline_image* b, const eddyline_field** field);

/* Real-time PIV: see stream.hpp. Any thread may call a stream. */
eddyline_status eddyline_stream_create(int32_t width, int32_t height, const eddyline_piv_options* piv,
                                       const eddyline_stream_options* options, eddyline_callback callback, void* user,
                                       eddyline_stream** stream);
/* Waits for the pairs that are left. Takes NULL too. */
void eddyline_stream_destroy(eddyline_stream* stream);
eddyline_status eddyline_stream_push(eddyline_stream* stream, const eddyline_image* frame, double time);
eddyline_status eddyline_stream_restart(eddyline_stream* stream);
eddyline_status eddyline_stream_set_mask(eddyline_stream* stream, const eddyline_image* mask);
eddyline_status eddyline_stream_finish(eddyline_stream* stream);
/* Any output may be NULL. */
eddyline_status eddyline_stream_counts(const eddyline_stream* stream, int64_t* frames, int64_t* fields,
                                       int64_t* dropped);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*, readability-identifier-naming) */

#endif
