// Real-time PIV: frames go in as they come, and fields come out in order from a thread of the stream's own.
#pragma once

#include <cstdint>
#include <functional>
#include <future>
#include <memory>
#include <optional>

#include "eddyline/piv.hpp"

namespace eddyline {

enum class Pairing : std::uint8_t {
  kConsecutive,  ///< 1-2, 2-3: time-resolved, as by PivEngine::process_next.
  kPairs,        ///< 1-2, 3-4: double pulses.
};

enum class WhenFull : std::uint8_t { kBlock, kDropOldest };

struct StreamSettings {
  Pairing pairing = Pairing::kConsecutive;
  int capacity = 2;  ///< Pairs that may wait, beside those being measured: 1 to 1024.
  WhenFull when_full = WhenFull::kBlock;
};

struct TimedField {
  Field field;
  std::int64_t frame = 0;  ///< The number of the pair's first frame, among all that were pushed, from 0.
  double time_a = 0;       ///< The two frames' timestamps.
  double time_b = 0;
  double latency = 0;  ///< Seconds from the push of the second frame until the field was there.
};

struct StreamCounts {
  std::int64_t frames = 0;
  std::int64_t fields = 0;
  std::int64_t dropped = 0;  ///< Pairs. The others keep their own two frames, so no field spans a gap.
};

/// With a preset it learns the static background from its own frames: at the fifth pair, and again at growing
/// intervals. Any thread may call it, but the callback may call only `counts`. If the back end or the callback throws,
/// the stream has failed: the waiting futures, and every later `push` and `finish`, throw that.
class EDDYLINE_API PivStream {
 public:
  using Callback = std::function<void(const TimedField&)>;

  explicit PivStream(Size frame, const PivSettings& settings = {}, const StreamSettings& stream = {},
                     const Compute& compute = {}, Callback callback = {});
  /// Waits for the pairs that are left.
  ~PivStream();
  PivStream(PivStream&& other) noexcept;
  PivStream& operator=(PivStream&& other) noexcept;
  PivStream(const PivStream&) = delete;
  PivStream& operator=(const PivStream&) = delete;

  /// Copies the frame. The future, which need not be kept, gives the field of the pair that this frame ends: nothing
  /// if it ends none, or if that is dropped. A frame that is refused is not counted, and acts as `restart`.
  std::future<std::optional<TimedField>> push(const ImageView& frame, double time);
  /// The next frame starts a pair: for a camera that has lost frames.
  void restart();

  /// For the pairs that end from now on.
  void set_mask(const ImageView& mask);
  void clear_mask();

  /// Waits until every pair so far is delivered. More frames may follow.
  void finish();

  StreamCounts counts() const;
  const Grid& grid() const;
  const BackendInfo& backend() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace eddyline
