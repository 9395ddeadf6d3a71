// Particle image velocimetry: two frames in, a displacement field out.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "eddyline/compute.hpp"
#include "eddyline/error.hpp"
#include "eddyline/field.hpp"
#include "eddyline/image.hpp"

namespace eddyline {

enum class PivMethod : std::uint8_t {
  kAdaptive,     ///< Chooses its windows from the images. See Preset.
  kFft,          ///< Classic multi-pass correlation with window deformation.
  kVariational,  ///< Becker's Gaussian-window correlation, with a Newton iteration and a free window at every node.
};

enum class Preset : std::uint8_t { kFast, kBalanced, kAccurate };

struct FftSettings {
  std::vector<int> windows{64, 32, 16};  ///< Side in pixels for each pass: 8 to 512, never growing.
  double overlap = 0.5;                  ///< Of neighbouring windows: 0 to 0.875.
};

struct VariationalSettings {
  double radius = 8;           ///< If it is not 8, it takes the place of PivSettings::radius for this method.
  bool fixed_windows = false;  ///< The same as PivSettings::fixed_windows, for this method alone.
  double noise_level = 60;     ///< The error model's sigma. Higher gives larger windows.
  bool from_rest = false;      ///< Start from zero, not from the `fast` field. It finds up to about 6 pixels.
};

struct PivSettings {
  PivMethod method = PivMethod::kAdaptive;
  Preset preset = Preset::kBalanced;  ///< For kAdaptive.
  int max_displacement = 64;          ///< Pixels. kFft finds up to about a third of its first window instead.
  std::optional<Region> roi{};        ///< Only these pixels are read.
  Anchor anchor = Anchor::kMiddle;
  bool incompressible = false;  ///< Penalise divergence, for planar flows. For kAdaptive.
  bool report_windows = false;  ///< Fill the Field's window arrays. Not for kFft.
  FftSettings fft{};
  VariationalSettings variational{};
  /// Give every vector the same round Gaussian window, and do not adapt it. With kAdaptive, a wave of length L then
  /// keeps exp(-(pi radius / L)^2) of its amplitude. Not for kFft.
  bool fixed_windows = false;
  double radius = 8;  ///< Of that window, and of kVariational's first ones, in pixels at weight 1/e: 3 to 32.
};

/// A fault of a recording, and what to do about it. The words are for people, and may change.
struct Advice {
  std::string title;
  std::string text;
  std::string code{};  ///< For programs, such as "hot-pixels". It never changes.
};

/// What one field of PIV tells about its frames. It is empty for a good pair, and for dense flow.
EDDYLINE_API std::vector<Advice> advise(const Field& field);

/// A field in the memory of the engine's back end. Each array has `grid.rows` rows, `stride` floats apart.
struct DeviceField {
  Grid grid;
  std::ptrdiff_t stride = 0;
  const float* u = nullptr;
  const float* v = nullptr;
  const float* flag = nullptr;  ///< The values of Flag, as floats.
  const float* correlation = nullptr;
  const float* sigma_u = nullptr;  ///< Null from PivMethod::kFft.
  const float* sigma_v = nullptr;
};

/// Made once for a frame size and settings; then it processes pairs without allocating. Use an engine from one
/// thread at a time. A returned field is the engine's, and stays valid until the next one is returned.
class EDDYLINE_API PivEngine {
 public:
  explicit PivEngine(Size frame, const PivSettings& settings = {}, const Compute& compute = {});
  ~PivEngine();
  PivEngine(PivEngine&& other) noexcept;
  PivEngine& operator=(PivEngine&& other) noexcept;
  PivEngine(const PivEngine&) = delete;
  PivEngine& operator=(const PivEngine&) = delete;

  /// Excludes the pixels where `mask`, of the frame's size, is not zero. The mask is copied.
  void set_mask(const ImageView& mask);
  void clear_mask();

  /// Learns the hot pixels and the static background of a recording of 5 or more pairs, of which it loads at most 25.
  /// From then on it removes them wherever that gives a better match, so fluid at rest stays at rest. With no pairs, or
  /// if it throws, it forgets them, and each pair learns from itself again. It needs PivMethod::kAdaptive.
  void learn_background(int pairs, const PairLoader& load);

  const Field& process(const ImageView& a, const ImageView& b);

  /// For a time-resolved sequence: the pair of the last frame b and `next`. It saves preparing that frame again, and
  /// the presets start from the last field while the flow changes slowly. Call `process` first, and after a change of
  /// mask or an ensemble.
  const Field& process_next(const ImageView& next);

  /// `process` in two halves. Up to two pairs may be under way, so that a GPU works on one while the next goes up.
  /// The frames may be reused as soon as `submit` returns. Fields come back in order.
  void submit(const ImageView& a, const ImageView& b);
  const Field& collect();

  /// Calls `take` with the field of each of `pairs` pairs, in order and on this thread. Several are measured at once,
  /// by further engines that the first call makes, and each field is that of `process`. It lasts until `take` returns.
  void process_batch(int pairs, const PairLoader& load, const std::function<void(int pair, const Field&)>& take);

  /// One field from the summed evidence of `pairs` pairs. Each is loaded in each of several passes.
  const Field& process_ensemble(int pairs, const PairLoader& load);

  /// For frames already on the engine's CUDA device. The work is ordered within `stream`, a cudaStream_t, and from
  /// CUDA 12.4 on the call does not wait for it. Pixels that are not finite count as masked.
  DeviceField process_on_device(const ImageView& a, const ImageView& b, void* stream);

  const Grid& grid() const;
  const BackendInfo& backend() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace eddyline
