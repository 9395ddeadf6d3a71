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
#ifndef _WIN32
#pragma GCC visibility push(default)
#endif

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

/* Grey pixels, which the caller owns. This struct and the next are passed in arrays or by value, so no later release
 * adds members to them. */
typedef struct eddyline_image {
  const void* pixels;
  int32_t type; /* EDDYLINE_UINT8, ... */
  int32_t width;
  int32_t height;
  ptrdiff_t stride; /* in bytes; 0 for rows without padding */
} eddyline_image;

/* A region of interest, in pixels from the top left. All zeros stand for the whole frame. */
typedef struct eddyline_region {
  int32_t x;
  int32_t y;
  int32_t width;
  int32_t height;
} eddyline_region;

/* Later releases add options at the end, and `size` tells the library which of them the caller knows. So always start
 * from the init function. The names are those of PivSettings in piv.hpp, with _ for the dot: fft_windows is
 * fft.windows, and --windows on the command line. */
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
  int32_t fft_windows[16]; /* the window of each pass; the list ends at the first zero */
  int32_t variational_fixed_windows;
  int32_t variational_from_rest;
  double variational_radius;
  double variational_noise_level;
  double fft_overlap;
  int32_t fixed_windows; /* this and `radius` serve the adaptive method and the variational one */
  double radius;
} eddyline_piv_options;

typedef struct eddyline_flow_options {
  size_t size;
  int32_t backend;
  int32_t threads;
  int32_t device;
  int32_t method; /* to change it, call the init function again: each method has its own defaults */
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
 * row * columns + column of each array. An array that the method does not give is NULL. Only the library makes this
 * struct, so later releases can add members at its end. */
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
  /* The report of dense flow's solver. For PIV, `converged` is 1 and the other three are 0. */
  int32_t converged;
  int32_t iterations;
  double residual;
  double energy;
  /* From the presets: the share of the pixels that were hot, and that of the field with a static layer. */
  double hot_pixel_share;
  double static_share;
  const char* advice; /* a line for each fault that the frames show; "" for a good pair */
  /* Only from an engine of eddyline_span_create that was asked for the acceleration. */
  const float* acceleration_x;
  const float* acceleration_y;
  /* Only from an engine of eddyline_stereo_create. */
  const float* w;
  const float* sigma_w;
  const float* residual_px;
  /* From the presets: the share of the field that still needed hypotheses when the budget ran out. */
  double unfinished_share;
} eddyline_field;

/* The next three structs are those of camera.hpp and stereo.hpp. No later release adds members to them. */
typedef struct eddyline_sheet {
  double z;
  double slope_x;
  double slope_y;
} eddyline_sheet;

typedef struct eddyline_sheet_fit {
  eddyline_sheet sheet;
  double thickness;
  double disparity_before;
  double disparity_after;
  double agreement;
} eddyline_sheet_fit;

typedef struct eddyline_rectification {
  int32_t width;
  int32_t height;
  double scale;
  double x0;
  double y0;
  eddyline_sheet sheet;
} eddyline_rectification;

/* One particle in one frame: see TrackPoint in sequence.hpp. It is passed in arrays, so its size is fixed. */
typedef struct eddyline_track_point {
  int64_t track;
  int64_t frame;
  float x;
  float y;
  float u;
  float v;
  float sigma_u;
  float sigma_v;
  float acceleration_x;
  float acceleration_y;
  float sigma_acceleration;
  float peak;
  float diameter;
} eddyline_track_point;

typedef struct eddyline_stream_options {
  size_t size;
  int32_t pairing;
  int32_t capacity;
  int32_t when_full;
  int32_t unused; /* never read: it only keeps a later member out of what would be padding */
} eddyline_stream_options;

typedef struct eddyline_timed_field {
  const eddyline_field* field;
  int64_t frame;
  double time_a;
  double time_b;
  double latency;
} eddyline_timed_field;

/* It is called on the stream's thread. The field is valid until the callback returns. */
typedef void (*eddyline_callback)(const eddyline_timed_field* result, void* user);

typedef struct eddyline_engine eddyline_engine;
typedef struct eddyline_stream eddyline_stream;

const char* eddyline_version(void);

/* The cause of this thread's most recent failure. The text is valid until its next failure. */
const char* eddyline_last_error(void);

/* Compares every kernel and method on a back end with the reference: see self_test in diagnostics.hpp. Of the options,
 * which may be NULL, it reads the back end, the threads and the device. The report is text for people, and lasts until
 * this thread's next self-test. `report` may be NULL. */
eddyline_status eddyline_self_test(const eddyline_piv_options* options, int32_t* failures, const char** report);

/* These fill in the defaults. Pass sizeof *options as `size`. */
eddyline_status eddyline_piv_options_init(eddyline_piv_options* options, size_t size);
eddyline_status eddyline_flow_options_init(eddyline_flow_options* options, size_t size, int32_t method);
eddyline_status eddyline_stream_options_init(eddyline_stream_options* options, size_t size);

/* NULL options give the defaults. On failure, *engine is NULL. */
eddyline_status eddyline_piv_create(int32_t width, int32_t height, const eddyline_piv_options* options,
                                    eddyline_engine** engine);
eddyline_status eddyline_flow_create(int32_t width, int32_t height, const eddyline_flow_options* options,
                                     eddyline_engine** engine);
/* `engine` may be NULL. */
void eddyline_engine_destroy(eddyline_engine* engine);

/* The back end that the engine got, its hardware, and why a GPU was passed over (else ""). Any output may be NULL. */
eddyline_status eddyline_engine_backend(const eddyline_engine* engine, int32_t* backend, const char** hardware,
                                        const char** warning);

/* Excludes the pixels where `mask` is not zero. It is copied. NULL removes the mask. */
eddyline_status eddyline_engine_set_mask(eddyline_engine* engine, const eddyline_image* mask);

/* PIV and spans: learns the hot pixels and the static background from 5 or more pairs a[i], b[i] of a recording. With 0
 * pairs it forgets them. */
eddyline_status eddyline_engine_learn_background(eddyline_engine* engine, int32_t pairs, const eddyline_image* a,
                                                 const eddyline_image* b);

/* Measures one pair. The engine owns the field, which is valid until the engine makes its next one. On failure, *field
 * is NULL and the engine stays usable. */
eddyline_status eddyline_engine_process(eddyline_engine* engine, const eddyline_image* a, const eddyline_image* b,
                                        const eddyline_field** field);

/* PIV only: the field from the last frame b to this one, which is quicker in a time-resolved sequence. Call
 * eddyline_engine_process first, and again after a change of mask or an ensemble. */
eddyline_status eddyline_engine_process_next(eddyline_engine* engine, const eddyline_image* frame,
                                             const eddyline_field** field);

/* PIV only: one field from the summed evidence of the pairs a[i], b[i]. */
eddyline_status eddyline_engine_process_ensemble(eddyline_engine* engine, int32_t pairs, const eddyline_image* a,
                                                 const eddyline_image* b, const eddyline_field** field);

/* PIV only: gives `take` the field of each pair a[i], b[i], in order and on this thread, while several are measured at
 * once. The field lasts until `take` returns. */
eddyline_status eddyline_engine_process_batch(eddyline_engine* engine, int32_t pairs, const eddyline_image* a,
                                              const eddyline_image* b,
                                              void (*take)(int32_t pair, const eddyline_field* field, void* user),
                                              void* user);

/* Engines for time-resolved sequences: see sequence.hpp. They take masks as other engines do, but are given one frame
 * after another instead of pairs. A NULL frame ends the sequence. */
eddyline_status eddyline_span_create(int32_t width, int32_t height, const eddyline_piv_options* options, int32_t span,
                                     int32_t acceleration, eddyline_engine** engine);
/* *field is the next field in order, or NULL. At the end, call it with a NULL frame until *field is NULL. */
eddyline_status eddyline_engine_push(eddyline_engine* engine, const eddyline_image* frame,
                                     const eddyline_field** field);
eddyline_status eddyline_track_create(int32_t width, int32_t height, const eddyline_piv_options* options,
                                      eddyline_engine** engine);
/* A track survives up to `gap` frames, from 0 to 20, in which its particle is not found. */
eddyline_status eddyline_track_create_with_gap(int32_t width, int32_t height, const eddyline_piv_options* options,
                                               int32_t gap, eddyline_engine** engine);
/* `interval` is the time since the previous frame, in usual intervals, and so normally 1. The engine owns the points,
 * which are valid until its next call. */
eddyline_status eddyline_engine_track(eddyline_engine* engine, const eddyline_image* frame, double interval,
                                      const eddyline_track_point** points, int64_t* count);

/* Stereoscopic PIV: see stereo.hpp. Each camera is given as the JSON text of its file. left[i] and right[i] are the
 * two cameras' frames of one instant. */
eddyline_status eddyline_find_sheet(const char* left_camera, const char* right_camera, int32_t instants,
                                    const eddyline_image* left, const eddyline_image* right,
                                    const eddyline_piv_options* options, eddyline_sheet_fit* fit);
/* With a NULL sheet, that of the cameras is used. `scale` is in metres per pixel; with 0, it is chosen from the
 * cameras' resolution. `rectification` receives the grid of the dewarped frames, and may be NULL. */
eddyline_status eddyline_stereo_create(const char* left_camera, const char* right_camera, const eddyline_sheet* sheet,
                                       double scale, const eddyline_piv_options* options,
                                       eddyline_rectification* rectification, eddyline_engine** engine);
/* Sets a mask for each camera of a stereo engine. Either may be NULL. */
eddyline_status eddyline_engine_set_masks(eddyline_engine* engine, const eddyline_image* left,
                                          const eddyline_image* right);
/* `left` and `right` each hold a, b, a, b and so on. More than one pair is an ensemble. */
eddyline_status eddyline_engine_process_stereo(eddyline_engine* engine, int32_t pairs, const eddyline_image* left,
                                               const eddyline_image* right, const eddyline_field** field);
/* As eddyline_engine_learn_background, with the frames laid out as above. */
eddyline_status eddyline_engine_learn_background_stereo(eddyline_engine* engine, int32_t pairs,
                                                        const eddyline_image* left, const eddyline_image* right);

/* Real-time PIV: see stream.hpp. Any thread may call a stream. */
eddyline_status eddyline_stream_create(int32_t width, int32_t height, const eddyline_piv_options* piv,
                                       const eddyline_stream_options* options, eddyline_callback callback, void* user,
                                       eddyline_stream** stream);
/* Waits for the pairs that are still queued. `stream` may be NULL. */
void eddyline_stream_destroy(eddyline_stream* stream);
eddyline_status eddyline_stream_push(eddyline_stream* stream, const eddyline_image* frame, double time);
eddyline_status eddyline_stream_restart(eddyline_stream* stream);
eddyline_status eddyline_stream_set_mask(eddyline_stream* stream, const eddyline_image* mask);
eddyline_status eddyline_stream_finish(eddyline_stream* stream);
/* Any output may be NULL. */
eddyline_status eddyline_stream_counts(const eddyline_stream* stream, int64_t* frames, int64_t* fields,
                                       int64_t* dropped);

#ifndef _WIN32
#pragma GCC visibility pop
#endif
#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*, readability-identifier-naming) */

#endif
