/* The MEX file: Eddyline's C interface for MATLAB and Octave, one command for each call. Frames come in transposed, so
 * that their rows are contiguous, and fields go back likewise.
 *
 * It opens the library when it runs, and is not linked to it. Any C compiler therefore builds it, without an import
 * library or a search path. */
#include <limits.h>
#include <math.h>
#include <string.h>

#ifdef _WIN32
#include <windows.h>
#else
#include <dlfcn.h>
#endif

#include "eddyline.h"
#include "mex.h"

#define COUNT(array) (sizeof(array) / sizeof(*(array)))
#define REFUSE(...) mexErrMsgIdAndTxt("eddyline:invalid_argument", __VA_ARGS__)

/* The library */

static struct {
  const char* (*last_error)(void);
  eddyline_status (*piv_options_init)(eddyline_piv_options*, size_t);
  eddyline_status (*flow_options_init)(eddyline_flow_options*, size_t, int32_t);
  eddyline_status (*piv_create)(int32_t, int32_t, const eddyline_piv_options*, eddyline_engine**);
  eddyline_status (*flow_create)(int32_t, int32_t, const eddyline_flow_options*, eddyline_engine**);
  eddyline_status (*span_create)(int32_t, int32_t, const eddyline_piv_options*, int32_t, int32_t, eddyline_engine**);
  eddyline_status (*track_create_with_gap)(int32_t, int32_t, const eddyline_piv_options*, int32_t, eddyline_engine**);
  void (*engine_destroy)(eddyline_engine*);
  eddyline_status (*engine_backend)(const eddyline_engine*, int32_t*, const char**, const char**);
  eddyline_status (*engine_set_mask)(eddyline_engine*, const eddyline_image*);
  eddyline_status (*engine_learn_background)(eddyline_engine*, int32_t, const eddyline_image*, const eddyline_image*);
  eddyline_status (*engine_process)(eddyline_engine*, const eddyline_image*, const eddyline_image*,
                                    const eddyline_field**);
  eddyline_status (*engine_process_ensemble)(eddyline_engine*, int32_t, const eddyline_image*, const eddyline_image*,
                                             const eddyline_field**);
  eddyline_status (*engine_push)(eddyline_engine*, const eddyline_image*, const eddyline_field**);
  eddyline_status (*engine_track)(eddyline_engine*, const eddyline_image*, double, const eddyline_track_point**,
                                  int64_t*);
} library;
static int is_open;

/* `path` is in UTF-8. The library is never closed. */
static void* load_library(const char* path) {
#ifdef _WIN32
  const int length = MultiByteToWideChar(CP_UTF8, 0, path, -1, NULL, 0);
  wchar_t* wide = mxCalloc((size_t)length + 1, sizeof *wide);
  MultiByteToWideChar(CP_UTF8, 0, path, -1, wide, length);
  void* handle = LoadLibraryExW(wide, NULL, LOAD_WITH_ALTERED_SEARCH_PATH); /* what it needs lies beside it */
  if (handle == NULL)
    mexErrMsgIdAndTxt("eddyline:not_installed", "%s does not load: Windows gives the error %lu", path, GetLastError());
#else
  void* handle = dlopen(path, RTLD_NOW | RTLD_LOCAL);
  if (handle == NULL) {
    const char* reason = dlerror();
    const int is_too_old = strstr(reason, "libstdc++") != NULL;
    mexErrMsgIdAndTxt("eddyline:not_installed", "%s does not load: %s%s", path, reason,
                      is_too_old ? ". MATLAB's own C++ runtime is too old for this build: install the wheel" : "");
  }
#endif
  return handle;
}

static void find_function(void* handle, const char* name, void* pointer) {
#ifdef _WIN32
  const FARPROC found = GetProcAddress(handle, name);
#else
  const void* found = dlsym(handle, name);
#endif
  if (found == NULL) mexErrMsgIdAndTxt("eddyline:not_installed", "the library lacks %s: install a newer one", name);
  memcpy(pointer, &found, sizeof found);
}

/* The assignment never runs. It makes the compiler compare the member's type with the header's. */
#define FIND(name) \
  ((void)sizeof(library.name = eddyline_##name), find_function(handle, "eddyline_" #name, &library.name))

static void open_library(const char* path) {
  void* handle = load_library(path);
  FIND(last_error);
  FIND(piv_options_init);
  FIND(flow_options_init);
  FIND(piv_create);
  FIND(flow_create);
  FIND(span_create);
  FIND(track_create_with_gap);
  FIND(engine_destroy);
  FIND(engine_backend);
  FIND(engine_set_mask);
  FIND(engine_learn_background);
  FIND(engine_process);
  FIND(engine_process_ensemble);
  FIND(engine_push);
  FIND(engine_track);
  is_open = 1;
}

static void check(eddyline_status status) {
  static const char* const identifiers[] = {[EDDYLINE_INVALID_ARGUMENT] = "eddyline:invalid_argument",
                                            [EDDYLINE_INVALID_IMAGE] = "eddyline:invalid_image",
                                            [EDDYLINE_BACKEND_ERROR] = "eddyline:backend",
                                            [EDDYLINE_OUT_OF_MEMORY] = "eddyline:out_of_memory"};
  if (status == EDDYLINE_OK) return;
  mexErrMsgIdAndTxt((size_t)status < COUNT(identifiers) ? identifiers[status] : "eddyline:failure", "%s",
                    library.last_error());
}

/* Options */

typedef enum { kWord, kSwitch, kWhole, kReal, kRegion, kWindows } Form;

/* Who takes an option: a bit for each method, by its number, and one for tracking. */
enum {
  kAdaptive = 1 << EDDYLINE_PIV_ADAPTIVE,
  kFft = 1 << EDDYLINE_PIV_FFT,
  kVariational = 1 << EDDYLINE_PIV_VARIATIONAL,
  kBregman = 1 << EDDYLINE_FLOW_ROBUST | 1 << EDDYLINE_FLOW_OSB | 1 << EDDYLINE_FLOW_BROX,
  kAccelerated = 1 << EDDYLINE_FLOW_ACCELERATED,
  kAnyMethod = 0xFF,
  kTrack = 0x100,
  kAll = kAnyMethod | kTrack
};

typedef struct {
  const char* name;
  size_t offset;
  Form form;
  int takers;
  const char* words; /* in the order of their enumeration */
} Option;

#define BACKENDS "auto, cuda, cpu, reference"
#define PIV(member) offsetof(eddyline_piv_options, member)
#define FLOW(member) offsetof(eddyline_flow_options, member)

/* The method comes first, for it decides which of the others apply. */
static const Option piv_table[] = {
    {"method", PIV(method), kWord, kAnyMethod, "adaptive, fft, variational"},
    {"preset", PIV(preset), kWord, kAdaptive | kTrack, "fast, balanced, accurate"},
    {"max_displacement", PIV(max_displacement), kWhole, kAdaptive | kVariational | kTrack, NULL},
    {"roi", PIV(roi), kRegion, kAnyMethod | kTrack, NULL},
    {"anchor", PIV(anchor), kWord, kAnyMethod, "middle, first"},
    {"incompressible", PIV(incompressible), kSwitch, kAdaptive, NULL},
    {"report_windows", PIV(report_windows), kSwitch, kAdaptive | kVariational, NULL},
    {"windows", PIV(fft_windows), kWindows, kFft, NULL},
    {"overlap", PIV(fft_overlap), kReal, kFft, NULL},
    {"radius", PIV(radius), kReal, kAdaptive | kVariational, NULL},
    {"fixed_windows", PIV(fixed_windows), kSwitch, kAdaptive | kVariational, NULL},
    {"noise_level", PIV(variational_noise_level), kReal, kVariational, NULL},
    {"from_rest", PIV(variational_from_rest), kSwitch, kVariational, NULL},
    {"backend", PIV(backend), kWord, kAll, BACKENDS},
    {"threads", PIV(threads), kWhole, kAll, NULL},
    {"device", PIV(device), kWhole, kAll, NULL},
    {NULL, 0, kWord, 0, NULL}};

static const Option flow_table[] = {
    {"method", FLOW(method), kWord, kAnyMethod, "robust, osb, brox, accelerated, horn-schunck, div-curl"},
    {"smoothness", FLOW(smoothness), kReal, kAnyMethod, NULL},
    {"gradient_weight", FLOW(gradient_weight), kReal, kAnyMethod, NULL},
    {"presmoothing", FLOW(presmoothing), kReal, kAnyMethod, NULL},
    {"pyramid_factor", FLOW(pyramid_factor), kReal, kAnyMethod, NULL},
    {"warps", FLOW(warps), kWhole, kAnyMethod, NULL},
    {"median", FLOW(median), kWord, kAnyMethod, "none, plain, weighted"},
    {"cross_check", FLOW(cross_check), kSwitch, kAnyMethod, NULL},
    {"roi", FLOW(roi), kRegion, kAnyMethod, NULL},
    {"anchor", FLOW(anchor), kWord, kAnyMethod, "middle, first"},
    {"sweep", FLOW(sweep), kWord, kBregman, "red-black, jacobi"},
    {"tolerance", FLOW(tolerance), kReal, kAnyMethod, NULL},
    {"max_iterations", FLOW(max_iterations), kWhole, kAnyMethod, NULL},
    {"scheme", FLOW(scheme), kWord, kAccelerated, "gradient-descent, first-order, second-order, semi-implicit"},
    {"damping", FLOW(damping), kWord, kAccelerated, "optimal, nesterov"},
    {"backend", FLOW(backend), kWord, kAll, BACKENDS},
    {"threads", FLOW(threads), kWhole, kAll, NULL},
    {"device", FLOW(device), kWhole, kAll, NULL},
    {NULL, 0, kWord, 0, NULL}};

static int32_t number_of_word(const Option* option, const mxArray* value) {
  const char* given = mxIsChar(value) ? mxArrayToString(value) : "";
  int32_t number = 0;
  for (const char* word = option->words; *word != '\0'; ++number) {
    const size_t length = strcspn(word, ",");
    if (strlen(given) == length && strncmp(given, word, length) == 0) return number;
    word += length + strspn(word + length, ", ");
  }
  REFUSE("%s must be one of %s", option->name, option->words);
  return 0;
}

/* Whether `value` is from `fewest` to `most` whole numbers, none below `low` or above `high`. If so, it stores them. */
static int read_whole(const mxArray* value, size_t fewest, size_t most, double low, double high, int32_t* numbers) {
  const size_t count = mxGetNumberOfElements(value);
  if (!mxIsDouble(value) || count < fewest || count > most) return 0;
  for (size_t k = 0; k < count; ++k) {
    const double number = mxGetPr(value)[k];
    if (!(number >= low && number <= high) || number != floor(number)) return 0;
    numbers[k] = (int32_t)number;
  }
  return 1;
}

static void set_option(const Option* option, const mxArray* value, void* options) {
  void* member = (char*)options + option->offset;
  int32_t numbers[COUNT(((eddyline_piv_options*)NULL)->fft_windows)] = {0};
  switch (option->form) {
    case kWord:
      *(int32_t*)member = number_of_word(option, value);
      break;
    case kSwitch:
      if (!read_whole(value, 1, 1, 0, 1, member)) REFUSE("%s must be true or false", option->name);
      break;
    case kWhole:
      if (!read_whole(value, 1, 1, INT_MIN, INT_MAX, member)) REFUSE("%s must be a whole number", option->name);
      break;
    case kReal:
      if (!mxIsDouble(value) || mxGetNumberOfElements(value) != 1) REFUSE("%s must be a number", option->name);
      *(double*)member = mxGetScalar(value);
      break;
    case kRegion:
      if (!read_whole(value, 4, 4, 1, INT_MAX, numbers))
        REFUSE("%s must be [x y width height] in whole pixels, where the first pixel is 1", option->name);
      *(eddyline_region*)member = (eddyline_region){numbers[0] - 1, numbers[1] - 1, numbers[2], numbers[3]};
      break;
    case kWindows:
      if (!read_whole(value, 1, COUNT(numbers), 1, INT_MAX, numbers))
        REFUSE("%s must be up to %d whole numbers of pixels", option->name, (int)COUNT(numbers));
      memcpy(member, numbers, sizeof numbers);
      break;
  }
}

/* `given` is a struct of text and doubles. An option that would have no effect is refused. */
static void set_options(const Option* table, int taker, const mxArray* given, void* options) {
  for (int k = 0; k < mxGetNumberOfFields(given); ++k) {
    const char* name = mxGetFieldNameByNumber(given, k);
    const Option* option = table;
    while (option->name != NULL && strcmp(option->name, name) != 0) ++option;
    if (option->name == NULL) REFUSE("there is no option %s here; the function's help lists them", name);
    if ((option->takers & taker) == 0)
      REFUSE("%s does not apply to this %s", name, (taker & kAnyMethod) != 0 ? "method" : "function");
    set_option(option, mxGetFieldByNumber(given, 0, k), options);
  }
}

static int32_t method_of(const Option* table, const mxArray* given) {
  const mxArray* value = mxGetField(given, 0, table->name);
  return value != NULL ? number_of_word(table, value) : 0;
}

static void read_piv_options(const mxArray* given, int tracks, eddyline_piv_options* options) {
  check(library.piv_options_init(options, sizeof *options));
  set_options(piv_table, tracks ? kTrack : 1 << method_of(piv_table, given), given, options);
  if (options->method == EDDYLINE_PIV_ADAPTIVE && !options->fixed_windows && mxGetField(given, 0, "radius") != NULL)
    REFUSE("radius does not apply: it needs fixed_windows, or the method variational");
}

static void read_flow_options(const mxArray* given, eddyline_flow_options* options) {
  const int32_t method = method_of(flow_table, given);
  check(library.flow_options_init(options, sizeof *options, method));
  set_options(flow_table, 1 << method, given, options);
}

/* Arrays */

static eddyline_image image_of(const mxArray* array) {
  const int32_t type = mxIsUint8(array) ? EDDYLINE_UINT8 : mxIsUint16(array) ? EDDYLINE_UINT16 : EDDYLINE_FLOAT32;
  if (type == EDDYLINE_FLOAT32 && !mxIsSingle(array)) REFUSE("a frame must be uint8, uint16 or single");
  return (eddyline_image){mxGetData(array), type, (int32_t)mxGetM(array), (int32_t)mxGetN(array), 0};
}

/* NULL for an empty array. Like all memory from mxMalloc, it is freed when the call ends. */
static const eddyline_image* images_of(const mxArray* given) {
  if (mxIsEmpty(given)) return NULL;
  const size_t count = mxIsCell(given) ? mxGetNumberOfElements(given) : 1;
  eddyline_image* images = mxMalloc(count * sizeof *images);
  for (size_t k = 0; k < count; ++k) images[k] = image_of(mxIsCell(given) ? mxGetCell(given, k) : given);
  return images;
}

static void add(mxArray* result, const char* name, mxArray* value) {
  mxSetFieldByNumber(result, 0, mxAddField(result, name), value);
}

static void add_plane(mxArray* result, const char* name, const eddyline_field* field, const void* values,
                      mxClassID type) {
  if (values == NULL) return;
  mxArray* plane = mxCreateNumericMatrix(field->columns, field->rows, type, mxREAL);
  memcpy(mxGetData(plane), values, mxGetNumberOfElements(plane) * mxGetElementSize(plane));
  add(result, name, plane);
}

#define ADD_PLANE(name) add_plane(planes, #name, field, field->name, mxSINGLE_CLASS)
#define ADD_NUMBER(name) add(result, #name, mxCreateDoubleScalar(field->name))

/* Empty for NULL. */
static mxArray* struct_of(const eddyline_field* field) {
  if (field == NULL) return mxCreateDoubleMatrix(0, 0, mxREAL);
  mxArray* planes = mxCreateStructMatrix(1, 1, 0, NULL);
  ADD_PLANE(u);
  ADD_PLANE(v);
  add_plane(planes, "flag", field, field->flag, mxUINT8_CLASS);
  ADD_PLANE(correlation);
  ADD_PLANE(sigma_u);
  ADD_PLANE(sigma_v);
  ADD_PLANE(peak_ratio);
  ADD_PLANE(window_major);
  ADD_PLANE(window_minor);
  ADD_PLANE(window_angle);
  ADD_PLANE(acceleration_x);
  ADD_PLANE(acceleration_y);
  mxArray* result = mxCreateStructMatrix(1, 1, 0, NULL);
  add(result, "planes", planes);
  add(result, "advice", mxCreateString(field->advice));
  ADD_NUMBER(x0);
  ADD_NUMBER(y0);
  ADD_NUMBER(spacing);
  ADD_NUMBER(converged);
  ADD_NUMBER(residual);
  return result;
}

/* A column for each point. */
static mxArray* matrix_of(const eddyline_track_point* points, int64_t count) {
  enum { kMembers = 13 };
  mxArray* matrix = mxCreateDoubleMatrix(kMembers, (mwSize)count, mxREAL);
  for (int64_t k = 0; k < count; ++k) {
    const eddyline_track_point p = points[k];
    const double column[kMembers] = {
        (double)p.track,  (double)p.frame,      p.x,    p.y,       p.u, p.v, p.sigma_u, p.sigma_v, p.acceleration_x,
        p.acceleration_y, p.sigma_acceleration, p.peak, p.diameter};
    memcpy(mxGetPr(matrix) + k * kMembers, column, sizeof column);
  }
  return matrix;
}

/* The engine. It is kept between calls, for making one takes longer than measuring a pair. */

typedef struct {
  int32_t size[2];
  eddyline_piv_options piv;
  eddyline_flow_options flow;
} Recipe;

static eddyline_engine* engine;
static Recipe reusable; /* the engine's, or all zero if it remembers earlier frames */

static void drop_engine(void) {
  if (engine != NULL) library.engine_destroy(engine);
  engine = NULL;
  memset(&reusable, 0, sizeof reusable);
}

static int is(const mxArray* text, const char* word) { return strcmp(mxArrayToString(text), word) == 0; }

/* The arguments are the kind of engine, a frame, the options, and then a span's length and `acceleration`, or the
 * gap of tracks. */
static void prepare(const mxArray* const* in) {
  const eddyline_image frame = image_of(in[1]);
  Recipe recipe;
  memset(&recipe, 0, sizeof recipe);
  recipe.size[0] = frame.width;
  recipe.size[1] = frame.height;
  if (is(in[0], "flow")) {
    read_flow_options(in[2], &recipe.flow);
  } else {
    read_piv_options(in[2], is(in[0], "track"), &recipe.piv);
  }
  const int takes_pairs = is(in[0], "piv") || is(in[0], "flow");
  if (takes_pairs && memcmp(&recipe, &reusable, sizeof recipe) == 0) return;

  drop_engine();
  mexAtExit(drop_engine);
  if (is(in[0], "piv")) {
    check(library.piv_create(frame.width, frame.height, &recipe.piv, &engine));
  } else if (is(in[0], "flow")) {
    check(library.flow_create(frame.width, frame.height, &recipe.flow, &engine));
  } else if (is(in[0], "track")) {
    int32_t gap = 0;
    if (!read_whole(in[3], 1, 1, INT_MIN, INT_MAX, &gap)) REFUSE("gap must be a whole number");
    check(library.track_create_with_gap(frame.width, frame.height, &recipe.piv, gap, &engine));
  } else {
    int32_t span = 0;
    if (!read_whole(in[3], 1, 1, INT_MIN, INT_MAX, &span)) REFUSE("span must be a whole number");
    check(library.span_create(frame.width, frame.height, &recipe.piv, span, mxGetScalar(in[4]) != 0, &engine));
  }
  if (takes_pairs) memcpy(&reusable, &recipe, sizeof recipe);
  const char* warning = "";
  check(library.engine_backend(engine, NULL, NULL, &warning));
  if (*warning != '\0') mexWarnMsgIdAndTxt("eddyline:backend", "%s", warning);
}

/* Only this package calls it, so the count of each command's arguments is taken on trust. */
void mexFunction(int outputs, mxArray* out[], int inputs, const mxArray* in[]) {
  (void)outputs;
  if (inputs == 0) {
    out[0] = mxCreateLogicalScalar(is_open != 0);
    return;
  }
  const mxArray* command = *in++;
  const eddyline_field* field = NULL;
  if (is(command, "open")) {
    open_library(mxGetData(in[0]));
  } else if (is(command, "prepare")) {
    prepare(in);
  } else if (is(command, "mask")) {
    check(library.engine_set_mask(engine, images_of(in[0])));
  } else if (is(command, "learn")) {
    memset(&reusable, 0, sizeof reusable);
    check(library.engine_learn_background(engine, (int32_t)mxGetNumberOfElements(in[0]), images_of(in[0]),
                                          images_of(in[1])));
  } else if (is(command, "process")) {
    check(library.engine_process(engine, images_of(in[0]), images_of(in[1]), &field));
  } else if (is(command, "ensemble")) {
    check(library.engine_process_ensemble(engine, (int32_t)mxGetNumberOfElements(in[0]), images_of(in[0]),
                                          images_of(in[1]), &field));
  } else if (is(command, "push")) {
    check(library.engine_push(engine, images_of(in[0]), &field));
  } else if (is(command, "track")) {
    const eddyline_track_point* points = NULL;
    int64_t count = 0;
    check(library.engine_track(engine, images_of(in[0]), 1, &points, &count));
    out[0] = matrix_of(points, count);
    return;
  }
  out[0] = struct_of(field);
}
