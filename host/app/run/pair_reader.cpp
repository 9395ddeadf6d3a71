#include "app/run/pair_reader.hpp"

#include <fmt/core.h>

#include <numeric>

#include "app/run/progress.hpp"
#include "io/text.hpp"

namespace eddyline::app {
namespace {

/// The minimum or the sum of frames. Sums of whole numbers are exact, so the ranks' order does not matter.
class Stack {
 public:
  Stack(cv::Size size, bool minimum)
      : minimum_(minimum),
        values_(size.area() + 1, minimum ? HUGE_VAL : 0),
        pixels_(size.height, size.width, values_.data()) {
    values_.back() = 0;
  }

  void add(const cv::Mat& frame, double count = 1) {
    frame.convertTo(scratch_, CV_64F);
    if (frame.depth() == CV_32F)
      scratch_.setTo(minimum_ ? HUGE_VAL : 0, ~(cv::abs(frame) < HUGE_VAL));  // the engine reports these
    minimum_ ? cv::min(pixels_, scratch_, pixels_) : cv::add(pixels_, scratch_, pixels_);
    values_.back() += count;
  }

  cv::Mat background(Cluster& cluster) {
    cluster.collect(std::string(io::bytes_of(std::span(values_))), [&](const std::string& bytes) {
      std::vector<double> other(values_.size());
      bytes.copy(reinterpret_cast<char*>(other.data()), other.size() * sizeof(double));
      add(cv::Mat1d(pixels_.rows, pixels_.cols, other.data()), other.back());
    });
    cv::Mat1f result;
    pixels_.convertTo(result, CV_32F, minimum_ ? 1 : 1 / std::max(values_.back(), 1.0));
    std::string bytes(io::bytes_of(std::span(result[0], result.total())));
    cluster.share(bytes);
    bytes.copy(result.ptr<char>(), bytes.size());
    return result;
  }

 private:
  bool minimum_;
  std::vector<double> values_;  // the pixels, and then the number of frames
  cv::Mat1d pixels_;
  cv::Mat scratch_;
};

}  // namespace

std::vector<int> share_of(const std::vector<int>& items, const Cluster& cluster) {
  const auto edge = [&](int rank) { return items.begin() + std::ssize(items) * rank / cluster.size(); };
  return {edge(cluster.rank()), edge(cluster.rank() + 1)};
}

PairReader::PairReader(const Job& job, const io::Sequence& sequence, Observer& observer)
    : job_(job),
      sequence_(sequence),
      observer_(observer),
      readers_{io::FrameReader(sequence.list), io::FrameReader(sequence.list)},
      separate_files_(sequence.list.frames().size() == sequence.list.files().size() &&
                      std::ranges::all_of(sequence.list.files(), io::has_image_extension)),
      repeats_(static_cast<int>(sequence.list.frames().size()),
               [this](int index) { return frame(sequence_.list.frames()[index], 1); }),
      first_(find_first()) {
  renew_masks();
  for (int side = 0; side < 2; ++side) {
    const std::string& background = job.backgrounds[side];
    if (is_estimated(background) && sequence.pairs.size() < 2)
      throw InvalidArgument("--background " + background + " needs more than one pair");
    if (background.empty() || is_estimated(background)) continue;
    const io::FrameList list({background}, job.chosen_channel());
    if (list.frames().size() > 2)
      throw io::FileError(background, "a background has one frame, or one for each exposure");
    const io::Image image = io::FrameReader(list).read(side == 0 ? list.frames().front() : list.frames().back());
    io::require_same_size(first_, image);
    if (image.pixels.depth() != CV_32F && first_.pixels.depth() != CV_32F &&
        image.pixels.depth() != first_.pixels.depth()) {
      throw io::FileError(background, "its bit depth differs from that of " + first_.path.string());
    }
    backgrounds_[side] = image.pixels;
  }
}

void PairReader::renew_masks() {
  masks_ = std::make_unique<Masks>(job_, sequence_, undewarped_.value_or(first_), observer_);
}

io::Image PairReader::find_first() {
  std::future<io::Image> second;  // of a lone pair: it is decoded meanwhile, and kept with any error for `load`
  if (separate_files_ && pairs() == 1) second = std::async([this] { return frame(sequence_.pairs[0].frames[1], 1); });
  std::optional<io::FileError> earliest;
  for (const io::Pair& pair : sequence_.pairs) {
    try {
      return frame(pair.frames[0], 0);
    } catch (const io::FileError& error) {
      if (!earliest) earliest = error;
    }
  }
  throw io::FileError(*earliest);
}

void PairReader::use_cameras(const Rectification& on, const Compute& compute, const std::optional<Region>& roi) {
  rectifier_.emplace(job_.optics[0], on, compute, roi);
  if (!job_.needs_dewarped_frames()) return;
  undewarped_ = first_;
  recent_.clear();
  first_.pixels = rectifier_->frame(first_.pixels);
  for (cv::Mat& background : backgrounds_) {
    if (!background.empty()) background = rectifier_->frame(background);
  }
}

void PairReader::expect_threads(int threads) {
  threads_ = threads;
  if (right_ != nullptr) right_->threads_ = threads;
}

io::Image PairReader::decode(const io::Frame& wanted, int reader) {
  io::Image image = separate_files_ ? io::FrameReader(sequence_.list).read(wanted) : readers_[reader].read(wanted);
  if (!undewarped_ || !rectifier_) return image;
  io::require_same_size(*undewarped_, image);
  image.undewarped = std::exchange(image.pixels, rectifier_->frame(image.pixels));
  return image;
}

io::Image PairReader::frame(const io::Frame& wanted, int reader) {
  std::unique_lock lock(recent_turn_);
  auto kept = std::ranges::find(recent_, wanted, &decltype(recent_)::value_type::first);
  if (kept == recent_.end()) {
    const std::size_t most = sequence_.pairing == io::Pairing::kConsecutive ? 3 + threads_ : 2;
    while (recent_.size() >= most) recent_.pop_front();
    kept =
        recent_.emplace(recent_.end(), wanted,
                        std::async(std::launch::deferred, [this, wanted, reader] { return decode(wanted, reader); }));
  }
  const std::shared_future<io::Image> image = kept->second;
  lock.unlock();
  return image.get();
}

std::array<io::Image, 2> PairReader::read(int pair) {
  const auto& [a, b] = sequence_.pairs[pair].frames;
  const bool adjoin = sequence_.pairing == io::Pairing::kConsecutive && job_.selection.step == 1;
  const bool together = a.file == b.file && sequence_.pairing != io::Pairing::kConsecutive &&
                        sequence_.pairing != io::Pairing::kReference;
  std::array images{frame(a, adjoin ? 1 : 0), frame(b, together ? 0 : 1)};
  for (const io::Image& image : images) io::require_same_size(first_, image);
  return images;
}

void PairReader::check_timing(const io::Pair& pair) {
  constexpr double kLeastUneven = 0.1;  // of the interval, for methods that cannot scale a pair to it
  if (sequence_.pairing != io::Pairing::kConsecutive || sequence_.all_pairs == 1) return;
  const std::string name = sequence_.list.name(pair.frames[1]);
  if (pair.missing > 0)
    throw LeftOut(name, fmt::format("a gap in the file numbers shows {} missing before it", pair.missing));
  if (job_.needs_even_intervals() && std::fabs(pair.stretch - 1) > kLeastUneven)
    throw LeftOut(
        name, fmt::format(
                  "the time stamps show dropped frames or a variable rate: its interval is {:.3g} times the usual one",
                  pair.stretch));
  if (job_.selection.step > 1) return;
  // Pair n has the frames n - 1 and n, counted from 0. A repeat may stand for a lost frame, and the next pair then
  // spans two intervals.
  if (repeats_.is_repeat(pair.number - 1))
    throw LeftOut(name, "it follows a repeated frame, so its interval is not known");
  if (repeats_.is_repeat(pair.number)) throw LeftOut(name, "it repeats the frame before it");
}

void PairReader::find_backgrounds(Cluster& cluster) {
  if (std::exchange(estimated_, true)) return;
  if (right_ != nullptr) right_->find_backgrounds(cluster);
  std::array<std::optional<Stack>, 2> stacks;
  for (int side = 0; side < 2; ++side) {
    if (is_estimated(job_.backgrounds[side]))
      stacks[side].emplace(first_.pixels.size(), job_.backgrounds[side] == kMinimumBackground);
  }
  if (!stacks[0] && !stacks[1]) return;
  std::vector<int> pairs(sequence_.pairs.size());
  std::iota(pairs.begin(), pairs.end(), 0);
  pairs = share_of(pairs, cluster);
  Progress progress(observer_, "background", pairs.size(), cluster);
  for (const int pair : pairs) {
    if (observer_.cancelled()) throw Cancelled("interrupted");
    progress.advance();
    try {
      const std::array<io::Image, 2> images = read(pair);
      for (int side = 0; side < 2; ++side) {
        if (stacks[side]) stacks[side]->add(images[side].pixels);
      }
    } catch (const io::FileError&) {  // it is reported when it is to be measured
      continue;
    }
  }
  for (int side = 0; side < 2; ++side) {
    if (stacks[side]) backgrounds_[side] = stacks[side]->background(cluster);
  }
}

std::uint32_t PairReader::checksum() const {
  std::uint32_t sum = 0;
  for (const cv::Mat& background : backgrounds_) {
    for (int y = 0; y < background.rows; ++y)
      sum = io::checksum({background.ptr<char>(y), background.cols * background.elemSize()}, sum);
  }
  if (rectifier_) {
    for (const Camera& camera : job_.optics) sum = io::checksum(to_json(camera), sum);
  }
  if (right_ == nullptr) return sum;
  for (int pair = 0; pair < pairs(); ++pair)
    sum = io::checksum(io::Path(right_->sequence_.name(pair, 0)).filename().string(), sum);
  return sum ^ right_->checksum();
}

Loaded PairReader::load(int pair) {
  const io::Pair& chosen = sequence_.pairs[pair];
  Loaded loaded{{}, {}, {}, pair, chosen.stretch};
  if (separate_files_) {
    if (sequence_.pairing == io::Pairing::kConsecutive)
      frame(chosen.frames[1], 1);  // while another thread reads frame a
    loaded.frames = read(pair);
  }
  {
    const std::lock_guard lock(turn_);
    check_timing(chosen);
    if (!separate_files_) loaded.frames = read(pair);
    loaded.mask = masks_->of(chosen);
  }
  loaded.raw = undewarped_ ? loaded.frames[0].undewarped : loaded.frames[0].pixels;
  loaded.raw_mask = loaded.mask;
  if (undewarped_ && rectifier_) loaded.mask = rectifier_->mask(loaded.raw_mask);
  if (right_ != nullptr) loaded.right = std::make_shared<Loaded>(right_->load(pair));
  for (int side = 0; side < 2; ++side) {
    if (backgrounds_[side].empty()) continue;
    cv::Mat difference;  // not cut off at zero, which would bias faint particles
    cv::subtract(loaded.frames[side].pixels, backgrounds_[side], difference, cv::noArray(), CV_32F);
    loaded.frames[side].pixels = difference;
  }
  return loaded;
}

}  // namespace eddyline::app
