// Tiles of one frame that recur in the others become landmarks. Landmarks that move as one body form a layer, and a
// layer that shows too few signs of being fluid is the static scene. docs/methods.md gives the reasons.
#include "app/prepare/shake.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <functional>
#include <limits>
#include <map>
#include <memory>
#include <numbers>
#include <numeric>
#include <opencv2/core.hpp>
#include <opencv2/imgproc.hpp>
#include <optional>
#include <utility>
#include <vector>

namespace eddyline::app {
namespace shaking {

/// A position or a displacement in px, as x + iy.
using Place = std::complex<double>;

cv::Point nearest(Place place) { return {cvRound(place.real()), cvRound(place.imag())}; }
Place place_of(cv::Point2d point) { return {point.x, point.y}; }

template <class Value>
Value median_of(std::vector<Value>& values) {
  const auto middle = values.begin() + values.size() / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

// Pixels

cv::Mat1b missing_in(const cv::Mat& pixels) { return ~(cv::abs(pixels) <= std::numeric_limits<float>::max()); }

/// In floats, with the mean in place of what is not a number.
cv::Mat1f finite(const cv::Mat& pixels) {
  cv::Mat1f values;
  pixels.convertTo(values, CV_32F);
  if (pixels.depth() >= CV_32F && !std::isfinite(cv::sum(values)[0])) {
    const cv::Mat1b missing = missing_in(values);
    values.setTo(cv::mean(values, ~missing), missing);
  }
  return values;
}

constexpr int kTaps = 8;
constexpr int kTapsBefore = kTaps / 2 - 1;
using Taps = std::array<float, kTaps>;

/// A Hann-windowed sinc for a fraction from 0 to 1. OpenCV's warps have 32 phases, which would leave 0.01 px of shake.
const Taps& taps_at(double fraction) {
  constexpr int kPhases = 1024;
  static const std::vector<Taps> table = [] {
    std::vector<Taps> phases(kPhases + 1);
    for (int phase = 0; phase <= kPhases; ++phase) {
      Taps& taps = phases[phase];
      for (int k = 0; k < kTaps; ++k) {
        const double angle = std::numbers::pi * (k - kTapsBefore - static_cast<double>(phase) / kPhases);
        taps[k] = (angle == 0 ? 1 : std::sin(angle) / angle) * std::pow(std::cos(angle / kTaps), 2);
      }
      const float sum = std::accumulate(taps.begin(), taps.end(), 0.0F);
      for (float& tap : taps) tap /= sum;
    }
    return phases;
  }();
  return table[cvRound(fraction * kPhases)];
}

constexpr int kDetailReach = 4;

/// What is finer than the lighting in a part of a frame. The part must overlap the frame, and is zero outside it.
cv::Mat1f detail(const cv::Mat& frame, cv::Rect part) {
  const cv::Rect inside = part & cv::Rect({}, frame.size());
  const cv::Mat1f values = finite(frame(inside));
  cv::Mat1f mean;
  cv::blur(values, mean, {2 * kDetailReach + 1, 2 * kDetailReach + 1});
  cv::Mat1f result(part.size(), 0.0F);
  cv::subtract(values, mean, result(inside - part.tl()));
  return result;
}

/// Without the finest detail, which is mostly noise and aliasing.
cv::Mat1f softened(const cv::Mat1f& image) {
  cv::Mat1f result;
  cv::GaussianBlur(image, result, {3, 3}, 0);
  return result;
}

/// Tracers are small spots of one sign, so their detail is skewed. That of a rough surface is not.
double skewness(const cv::Mat1f& pattern) {
  double squares = 0;
  double cubes = 0;
  for (int y = 0; y < pattern.rows; ++y) {
    for (int x = 0; x < pattern.cols; ++x) {
      const double value = pattern(y, x);
      squares += value * value;
      cubes += value * value * value;
    }
  }
  return std::isnormal(squares) ? cubes / squares * std::sqrt(pattern.total() / squares) : 0;
}

/// A higher bound lets denser seeding pass for a surface, and a lower one refuses more surfaces that drift.
constexpr double kTracerSkewness = 0.5;

/// Whether neighbouring pixels are alike both ways, as they are in an image and not in a sensor's noise or its stripes.
bool textured(const cv::Mat1f& pattern) {
  constexpr double kLikeness = 0.2;
  const cv::Rect part(0, 0, pattern.cols - 1, pattern.rows - 1);
  const auto product = [&](cv::Point lag) { return pattern(part).dot(pattern(part + lag)); };
  return std::min(product({1, 0}), product({0, 1})) > kLikeness * product({0, 0});
}

/// What aligned patterns have in common: their median, with a zero added to an even number of them.
cv::Mat1f common_to(const std::vector<cv::Mat1f>& patterns) {
  const cv::Size size = patterns[0].size();
  const int count = static_cast<int>(patterns.size()) | 1;
  cv::Mat1f sorted(count * size.height, size.width, 0.0F);
  for (int k = 0; std::cmp_less(k, patterns.size()); ++k)
    patterns[k].copyTo(sorted.rowRange(k * size.height, (k + 1) * size.height));
  for (int pass = 0; pass <= count / 2; ++pass) {  // a bubble sort of all pixels at once, as far as the middle
    for (int k = 1; k < count - pass; ++k) {
      float* lower = sorted[(k - 1) * size.height];
      float* upper = sorted[k * size.height];
      for (int i = 0; i < size.area(); ++i) {
        const float least = std::min(lower[i], upper[i]);
        upper[i] = std::max(lower[i], upper[i]);
        lower[i] = least;
      }
    }
  }
  return sorted.rowRange(count / 2 * size.height, (count / 2 + 1) * size.height);
}

// The search, on binned frames

/// How frames of one size are binned and cut into tiles. Lengths are in binned pixels.
struct Layout {
  static constexpr int kBlock = 80;
  static constexpr int kStride = 8;
  static constexpr double kPixels = 130'000;  // more would find thinner walls, and take longer

  explicit Layout(cv::Size frame_size)
      : frame(frame_size),
        bin(std::max(1, cvCeil(std::sqrt(frame.area() / kPixels)))),
        size(frame.width / bin, frame.height / bin),
        tile(bin == 1 ? 16 : 12),
        reach(bin == 1 ? 40 : 24) {}

  cv::Rect tile_at(cv::Point corner) const { return {corner, cv::Size(tile, tile)}; }
  /// The pixels in the middle of a tile on which its shift is refined.
  cv::Rect patch_at(cv::Point corner) const {
    const int side = std::min(tile * bin, 32);
    const int inset = (tile * bin - side) / 2;
    return {corner.x * bin + inset, corner.y * bin + inset, side, side};
  }
  Place centre_at(cv::Point corner) const {
    const cv::Rect patch = patch_at(corner);
    return place_of(patch.tl() + patch.br() - cv::Point(1, 1)) / 2.0;
  }
  /// The corners of evenly spread tiles that reach the edges, where walls tend to be.
  std::vector<cv::Point> corners(int columns, int rows) const {
    std::vector<cv::Point> result;
    for (int j = 0; j < rows; ++j)
      for (int i = 0; i < columns; ++i)
        result.emplace_back(i * (size.width - tile) / (columns - 1), j * (size.height - tile) / (rows - 1));
    return result;
  }
  int margin() const { return reach + kBlock; }

  cv::Size frame;
  int bin;
  cv::Size size;
  int tile;
  int reach;
};

/// A binned frame's detail at unit local contrast, with zeros around it.
class Overview {
 public:
  Overview(const cv::Mat& frame, const Layout& layout) : origin_(layout.margin(), layout.margin()) {
    cv::Mat1f binned;
    cv::resize(finite(frame(cv::Rect({}, layout.size * layout.bin))), binned, layout.size, 0, 0, cv::INTER_AREA);
    cv::Mat1f values = softened(detail(binned, {{}, layout.size}));
    cv::Mat1f contrast;
    cv::blur(values.mul(values), contrast, {layout.tile + 1, layout.tile + 1});
    const double flat = 1e-4 * cv::mean(contrast)[0] + std::numeric_limits<float>::min();
    cv::sqrt(cv::abs(contrast) + flat, contrast);
    cv::divide(values, contrast, values);
    cv::patchNaNs(values);  // from squares beyond the range of floats
    cv::copyMakeBorder(values, padded_, origin_.y, origin_.y, origin_.x, origin_.x, cv::BORDER_CONSTANT);
  }

  cv::Mat1f operator()(cv::Rect part) const { return padded_(part + origin_); }

  double correlation(const cv::Mat1f& pattern, cv::Point corner) const {
    constexpr int kLanes = 4;  // divides every tile's side, and lets the compiler use vectors
    std::array<float, kLanes> products{};
    std::array<float, kLanes> squares{};
    std::array<float, kLanes> own_squares{};
    for (int y = 0; y < pattern.rows; ++y) {
      const float* own = pattern[y];
      const float* seen = &padded_(origin_ + corner + cv::Point(0, y));
      for (int x = 0; x < pattern.cols; x += kLanes) {
        for (int k = 0; k < kLanes; ++k) {
          products[k] += own[x + k] * seen[x + k];
          squares[k] += seen[x + k] * seen[x + k];
          own_squares[k] += own[x + k] * own[x + k];
        }
      }
    }
    const auto sum = [](const auto& lanes) { return std::accumulate(lanes.begin(), lanes.end(), 0.0); };
    return sum(products) / std::sqrt(sum(squares) * sum(own_squares) + 1e-6);
  }

 private:
  cv::Point origin_;
  cv::Mat1f padded_;
};

/// The shifts at which each block of an image recurs in a frame. A block has enough pixels to be found far away, which
/// a tile has not.
class BlockSearch {
 public:
  BlockSearch(const cv::Mat1f& image, const Layout& layout)
      : layout_(layout), columns_((layout.size.width - 1) / Layout::kBlock + 1) {
    for (int y = 0; y < image.rows; y += Layout::kBlock) {
      for (int x = 0; x < image.cols; x += Layout::kBlock) {
        const cv::Mat1f block = image(cv::Rect(x, y, Layout::kBlock, Layout::kBlock) & cv::Rect({}, image.size()));
        cv::Mat1f& spectrum = spectra_.emplace_back();
        if (cv::countNonZero(block) == 0) continue;
        spectrum = cv::Mat1f::zeros(window());
        block.copyTo(spectrum(cv::Rect({}, block.size())));
        cv::dft(spectrum, spectrum, 0, block.rows);
      }
    }
  }

  /// The search in one frame. It takes most of the time, so a block is searched only when it is asked for.
  class In {
   public:
    In(const BlockSearch& search, const Overview& view) : search_(search), view_(view) {}

    /// The shifts of the block that holds a tile.
    const std::vector<cv::Point>& at(cv::Point corner) {
      const int half = search_.layout_.tile / 2;
      const int block = (corner.y + half) / Layout::kBlock * search_.columns_ + (corner.x + half) / Layout::kBlock;
      const auto known = shifts_.find(block);
      return known != shifts_.end() ? known->second : shifts_[block] = search_.peaks(block, view_);
    }

   private:
    const BlockSearch& search_;
    const Overview& view_;
    std::map<int, std::vector<cv::Point>> shifts_;
  };

 private:
  std::vector<cv::Point> peaks(int block, const Overview& view) const {
    constexpr std::size_t kLayers = 3;
    constexpr double kSignificant = 3.8;  // times the plane's rms; chance often reaches 3.5, and costs only time
    if (spectra_[block].empty()) return {};
    const cv::Point reach(layout_.reach, layout_.reach);
    cv::Mat1f product;
    cv::dft(view({cv::Point(block % columns_, block / columns_) * Layout::kBlock - reach, window()}), product);
    cv::mulSpectrums(product, spectra_[block], product, 0, true);
    cv::idft(product, product, cv::DFT_REAL_OUTPUT, 2 * reach.y + 1);
    cv::Mat1f plane = product(cv::Rect(0, 0, 2 * reach.x + 1, 2 * reach.y + 1));
    std::vector<cv::Point> shifts;
    while (shifts.size() < kLayers) {
      double peak = 0;
      cv::Point at;
      cv::minMaxLoc(plane, nullptr, &peak, nullptr, &at);
      cv::circle(plane, at, 2, 0, cv::FILLED);
      if (!(peak > kSignificant * cv::norm(plane) / plane.rows)) break;
      shifts.push_back(at - reach);
    }
    return shifts;
  }

  cv::Size window() const { return {Layout::kBlock + 2 * layout_.reach, Layout::kBlock + 2 * layout_.reach}; }

  Layout layout_;
  int columns_;
  std::vector<cv::Mat1f> spectra_;
};

/// A lower correlation finds a fainter background behind the tracers, and follows more chance matches.
constexpr double kMatch = 0.3;

struct Match {
  Place shift;
  double correlation = 0;
};

/// The peak of a tile's correlation nearest to its block's shift, from which a rotation sets it apart.
Match climb(const cv::Mat1f& pattern, cv::Point corner, const Overview& view, cv::Point shift) {
  constexpr int kSteps = 3;
  const std::array<cv::Point, 4> around{{{-1, 0}, {1, 0}, {0, -1}, {0, 1}}};
  double here = view.correlation(pattern, corner + shift);
  for (int step = 0; step < kSteps && here > kMatch / 2; ++step) {
    std::array<double, 4> beside{};
    std::ranges::transform(around, beside.begin(),
                           [&](cv::Point to) { return view.correlation(pattern, corner + shift + to); });
    const auto best = std::ranges::max_element(beside) - beside.begin();
    if (beside[best] < here) {
      const auto vertex = [&](double low, double high) { return (high - low) / (4 * here - 2 * low - 2 * high); };
      return {place_of(shift) + Place(vertex(beside[0], beside[1]), vertex(beside[2], beside[3])), here};
    }
    here = beside[best];
    shift += around[best];
  }
  return {};
}

// Landmarks

/// A tile of the reference frame that recurs in a distant frame.
struct Landmark {
  cv::Point corner;
  Match match;  // in that frame, in binned pixels
  /// The tile in both overviews. Only their shared layer matches both in a third frame.
  std::array<cv::Mat1f, 2> views;
  cv::Mat1f coarse;  // what they have in common
  cv::Mat1f fine;    // its patch at full resolution
};

/// A landmark in one frame. The weight is in proportion to the shift's precision, and zero if it was not found.
struct Sighting {
  Place shift;
  double weight = 0;
  cv::Mat1f patch;
};

cv::Rect grown(cv::Rect part, int margin) {
  return {part.x - margin, part.y - margin, part.width + 2 * margin, part.height + 2 * margin};
}

cv::Mat1f patch_of(const cv::Mat& frame, cv::Rect patch) {
  const int margin = kDetailReach + 1;
  return softened(detail(frame, grown(patch, margin)))(cv::Rect({margin, margin}, patch.size()));
}

/// The middle of an image, from `shift` further on. The image must reach half the taps beyond that.
cv::Mat1f shifted(const cv::Mat1f& image, Place shift, cv::Size size) {
  const cv::Point whole(cvFloor(shift.real()), cvFloor(shift.imag()));
  cv::Mat1f result;
  cv::sepFilter2D(image(cv::Rect(whole + cv::Point(image.size() - size) / 2, size)), result, CV_32F,
                  taps_at(shift.real() - whole.x), taps_at(shift.imag() - whole.y), {kTapsBefore, kTapsBefore});
  return result;
}

/// One step of Lucas and Kanade's alignment, with a free gain. Cauchy's weights discount tracers that cross the patch.
Sighting alignment_step(const cv::Mat1f& pattern, const cv::Mat1f& seen, cv::Rect usable) {
  constexpr double kCorner =
      0.08;  // the least ratio of the structure tensor's eigenvalues; an edge fixes one component
  const double own = pattern(usable).dot(pattern(usable));
  const double product = pattern(usable).dot(seen(usable));
  const double squares = seen(usable).dot(seen(usable));
  if (!(product > kMatch / 2 * std::sqrt(own * squares))) return {};
  const double inverse_gain = own / product;
  const double unit = std::sqrt(usable.area() / own);
  const double variance = std::max(own * squares / (product * product) - 1, 1e-3);  // in units of the pattern's
  const auto of_seen = static_cast<float>(inverse_gain * unit);
  const auto of_pattern = static_cast<float>(unit);
  const auto outlier = static_cast<float>(variance);
  float xx = 0;
  float xy = 0;
  float yy = 0;
  float xr = 0;
  float yr = 0;
  for (int y = usable.y; y < usable.br().y; ++y) {
    const float* row = pattern[y];
    const float* above = pattern[y - 1];
    const float* below = pattern[y + 1];
    const float* values = seen[y];
    for (int x = usable.x; x < usable.br().x; ++x) {
      const float residual = of_seen * values[x] - of_pattern * row[x];
      const float weight = outlier / (outlier + residual * residual);
      const float gx = of_pattern * (row[x + 1] - row[x - 1]) / 2;
      const float gy = of_pattern * (below[x] - above[x]) / 2;
      xx += weight * gx * gx;
      xy += weight * gx * gy;
      yy += weight * gy * gy;
      xr += weight * gx * residual;
      yr += weight * gy * residual;
    }
  }
  const double spread = std::hypot(xx - yy, 2 * xy);
  const double least = (xx + yy - spread) / 2;
  const double most = (xx + yy + spread) / 2;
  if (!(least > kCorner * most)) return {};
  return {Place(xy * yr - yy * xr, xy * xr - xx * yr) / (least * most), least / variance, {}};
}

/// Refines a landmark's shift at full resolution.
Sighting refine(const cv::Mat1f& pattern, cv::Rect patch, const cv::Mat& frame, Place shift) {
  constexpr int kSlack = 3;
  constexpr int kIterations = 12;
  constexpr double kSettled = 0.1;  // a step's square times its weight; less is well within the noise
  const cv::Point start = nearest(shift);
  const cv::Rect usable = (grown({{}, frame.size()}, -kDetailReach) - patch.tl() - start) &
                          (grown({{}, frame.size()}, -kDetailReach) - patch.tl()) & grown({{}, patch.size()}, -1);
  if (3 * usable.area() < patch.area()) return {};
  const int margin = kSlack + kTaps / 2;
  const cv::Mat1f around = softened(detail(frame, grown(patch + start, margin)));
  Sighting step;
  cv::Mat1f seen;
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    const Place rest = shift - place_of(start);
    if (!(std::abs(rest) < kSlack)) return {};
    seen = shifted(around, rest, patch.size());
    step = alignment_step(pattern, seen, usable);
    if (step.weight == 0) return {};
    shift += step.shift;
    if (std::norm(step.shift) * step.weight < kSettled) break;
  }
  return {shift, step.weight, seen};
}

/// Finds landmarks in one frame.
class Finder {
 public:
  Finder(const cv::Mat& frame, const Overview& view, const BlockSearch& search, const Layout& layout)
      : frame_(frame), view_(view), shifts_(search, view), layout_(layout) {}

  Sighting operator()(const Landmark& landmark) {
    constexpr double kSure = 0.6;  // a match at rest that is this good spares the search
    Match best = match(landmark, {});
    if (best.correlation < kSure) {
      for (const cv::Point shift : shifts_.at(landmark.corner))
        if (const Match other = match(landmark, shift); other.correlation > best.correlation) best = other;
    }
    if (best.correlation < kMatch / 2) return {};
    return refine(landmark.fine, layout_.patch_at(landmark.corner), frame_,
                  best.shift * static_cast<double>(layout_.bin));
  }

 private:
  Match match(const Landmark& landmark, cv::Point shift) const {
    Match found = climb(landmark.coarse, landmark.corner, view_, shift);
    for (const cv::Mat1f& seen : landmark.views)
      found.correlation = std::min(found.correlation, view_.correlation(seen, landmark.corner + nearest(found.shift)));
    return found;
  }

  const cv::Mat& frame_;
  const Overview& view_;
  BlockSearch::In shifts_;
  const Layout& layout_;
};

/// The tiles of one overview that recur in another. A tile with two layers in it gives two.
std::vector<Landmark> recurring(const Overview& reference, const BlockSearch& search, const Overview& other,
                                const Layout& layout) {
  BlockSearch::In shifts(search, other);
  std::vector<Landmark> found;
  for (const cv::Point corner :
       layout.corners(layout.size.width / Layout::kStride, layout.size.height / Layout::kStride)) {
    const cv::Mat1f tile = reference(layout.tile_at(corner));
    for (const cv::Point shift : shifts.at(corner)) {
      const Match match = climb(tile, corner, other, shift);
      if (match.correlation < kMatch) continue;
      if (!found.empty() && found.back().corner == corner && std::abs(found.back().match.shift - match.shift) < 1)
        continue;
      const cv::Mat1f seen = other(layout.tile_at(corner + nearest(match.shift)));
      found.push_back({corner, match, {tile, seen}, common_to({tile, seen}), {}});
    }
  }
  return found;
}

/// The search for these tiles alone, which the rest of the frame cannot distract.
BlockSearch search_for(const std::vector<Landmark>& tiles, const Layout& layout) {
  cv::Mat1f mosaic(layout.size, 0.0F);
  for (const Landmark& tile : tiles)
    cv::scaleAdd(tile.coarse, std::pow(tile.match.correlation, 2), mosaic(layout.tile_at(tile.corner)),
                 mosaic(layout.tile_at(tile.corner)));
  return {mosaic, layout};
}

/// Up to `count` tiles that match well and lie far apart. Those that look like tracers and those that do not take
/// turns, so that a small wall is not lost among the fluid's.
std::vector<Landmark> choose(const std::vector<Landmark>& tiles, std::size_t count, const cv::Mat& reference,
                             const Layout& layout) {
  std::vector<bool> spotted;
  std::vector<double> merit;
  for (const Landmark& tile : tiles) {
    spotted.push_back(std::abs(skewness(tile.coarse)) > kTracerSkewness);
    merit.push_back(std::pow(tile.match.correlation, 4));
  }
  std::vector<double> room(tiles.size(), Layout::kBlock);
  std::vector<Landmark> chosen;
  for (std::size_t turn = 0; turn < 4 * count && chosen.size() < count; ++turn) {
    const bool kind = turn % 2 == 1;
    std::size_t best = 0;
    const auto worth = [&](std::size_t k) { return spotted[k] == kind ? merit[k] * room[k] : 0; };
    for (std::size_t k = 1; k < tiles.size(); ++k)
      if (worth(k) > worth(best)) best = k;
    if (worth(best) == 0) continue;
    for (std::size_t k = 0; k < tiles.size(); ++k) {
      const double distance = cv::norm(tiles[k].corner - tiles[best].corner);
      if (spotted[k] == kind) room[k] = std::min(room[k], distance);
    }
    const cv::Rect patch = layout.patch_at(tiles[best].corner);
    if (!textured(detail(reference, patch))) continue;
    chosen.push_back(tiles[best]);
    chosen.back().fine = patch_of(reference, patch);
  }
  return chosen;
}

// Motions

/// A displacement over the frame: a homography near the identity, to first order.
class Motion {
 public:
  static constexpr int kTerms = 8;
  /// How many terms make a shift; with a roll; with a zoom; with the perspective of a pan or tilt; and with a shear.
  static constexpr std::array kModels{2, 3, 4, 6, 8};
  using Terms = cv::Vec<double, kTerms>;

  Motion(cv::Size frame, const Terms& terms)
      : centre_(frame.width / 2.0, frame.height / 2.0), scale_(1 / std::abs(centre_)), terms_(terms) {}

  Place at(Place place) const {
    const Place z = (place - centre_) * scale_;
    const double x = z.real();
    const double y = z.imag();
    const double zoom = terms_[3] + terms_[4] * x + terms_[5] * y;
    return {terms_[0] + (zoom + terms_[6]) * x + (terms_[7] - terms_[2]) * y,
            terms_[1] + (zoom - terms_[6]) * y + (terms_[7] + terms_[2]) * x};
  }
  const Terms& terms() const { return terms_; }

 private:
  Place centre_;
  double scale_;
  Terms terms_;
};

/// A landmark's centre, and its sighting in each frame.
struct Track {
  std::size_t landmark;
  Place centre;
  std::vector<Sighting> in;
};

constexpr std::size_t kFewestLandmarks = 4;

bool most_of(std::size_t count, std::size_t whole) { return 3 * count > 2 * whole; }

/// From 0 to 1, how well a track follows the similarity that two others fix, or the shift that one does.
double agreement(const Track& a, const Track& b, const Track& track) {
  // A sighting may miss by a little, by its own noise, and by the perspective that a similarity lacks.
  constexpr double kMiss = 0.25;
  constexpr double kNoise = 2;
  constexpr double kPerspective = 0.08;
  const Place along = a.centre == b.centre ? 0 : (track.centre - a.centre) / (b.centre - a.centre);
  double score = 0;
  std::size_t compared = 0;
  std::size_t agreed = 0;
  for (std::size_t k = 0; k < track.in.size(); ++k) {
    const Sighting& seen = track.in[k];
    if (a.in[k].weight == 0 || b.in[k].weight == 0 || seen.weight == 0) continue;
    const double allowed = kMiss * kMiss + kNoise / seen.weight + kPerspective * kPerspective * std::norm(seen.shift);
    const double miss = std::norm(a.in[k].shift + along * (b.in[k].shift - a.in[k].shift) - seen.shift) / allowed;
    ++compared;
    if (miss >= 1) continue;
    ++agreed;
    score += 1 - miss;
  }
  return most_of(agreed, compared) && 2 * compared > track.in.size() ? score / track.in.size() : 0;
}

/// Moves out the largest group of tracks that move as one body, by Fischler and Bolles's consensus of samples.
std::vector<Track> take_layer(std::vector<Track>& tracks) {
  constexpr int kTrials = 200;
  cv::RNG random;
  double best = 0;
  std::pair<Track, Track> seeds;
  for (int trial = 0; trial < kTrials && !tracks.empty(); ++trial) {
    const Track& a = tracks[random(tracks.size())];
    const Track& b = trial % 4 == 0 ? a : tracks[random(tracks.size())];
    double support = 0;
    for (const Track& track : tracks) support += agreement(a, b, track);
    if (support <= best) continue;
    best = support;
    seeds = {a, b};
  }
  std::vector<Track> layer;
  std::vector<Track> others;
  for (Track& track : tracks)
    (best > 0 && agreement(seeds.first, seeds.second, track) > 0 ? layer : others).push_back(std::move(track));
  tracks = std::move(others);
  return layer;
}

struct Fit {
  Motion motion;
  double variance;  // of the weighted residuals, by their median
  double leverage;  // the variance of the motion at the frame's corners, over that of a mere shift
};

/// Fits the first terms of a motion to a layer in one frame, by least squares with Cauchy's weights.
std::optional<Fit> fit(const std::vector<Track>& layer, std::size_t frame, int terms, cv::Size size) {
  constexpr int kRounds = 6;
  constexpr double kOutlier = 4;  // times the median squared residual
  struct Row {
    Motion::Terms u, v;
    Place shift;
    double weight = 0;
    double miss = 0;
  };
  const auto row_at = [&](Place place, const Sighting& sighting) {
    Row row{{}, {}, sighting.shift, sighting.weight};
    for (int k = 0; k < terms; ++k) {
      Motion::Terms unit;
      unit[k] = 1;
      const Place basis = Motion(size, unit).at(place);
      row.u[k] = basis.real();
      row.v[k] = basis.imag();
    }
    return row;
  };
  std::vector<Row> rows;
  for (const Track& track : layer)
    if (track.in[frame].weight > 0) rows.push_back(row_at(track.centre, track.in[frame]));
  if (rows.size() < std::max<std::size_t>(kFewestLandmarks, terms)) return {};
  Motion::Terms solution;
  using Normal = cv::Matx<double, Motion::kTerms, Motion::kTerms>;
  Normal spread;
  double typical = 1;
  for (int round = 0; round < kRounds; ++round) {
    Normal normal;
    Motion::Terms right;
    for (const Row& row : rows) {
      const double weight = row.weight / (1 + row.miss / (kOutlier * typical));
      normal += weight * (row.u * row.u.t() + row.v * row.v.t());
      right += weight * (row.shift.real() * row.u + row.shift.imag() * row.v);
    }
    constexpr double kRidge = 1e-9;  // holds at zero the terms that nothing fixes
    spread = (normal * (1 / normal(0, 0)) + kRidge * Normal::eye()).inv();
    solution = spread * right / normal(0, 0);
    std::vector<double> misses;
    for (Row& row : rows) {
      row.miss = row.weight * std::norm(Place(row.u.dot(solution), row.v.dot(solution)) - row.shift);
      misses.push_back(row.miss);
    }
    typical = median_of(misses) + 1e-12;
  }
  double leverage = 0;
  for (const int x : {0, size.width}) {
    for (const int y : {0, size.height}) {
      const Row corner = row_at(Place(x, y), {});
      leverage += (corner.u.dot(spread * corner.u) + corner.v.dot(spread * corner.v)) / 8;
    }
  }
  return Fit{{size, solution}, typical * rows.size() / (rows.size() - 0.75 * terms), leverage};
}

/// The simplest model that no other clearly betters. A needless term would carry noise far from a small wall.
int terms_for(const std::vector<Track>& layer, cv::Size size) {
  constexpr double kBetter = 0.5;    // of the residuals' variance
  constexpr double kLeverage = 200;  // lets a wall along one side fix a roll, but not a tilt
  int chosen = Motion::kModels[0];
  for (const int terms : Motion::kModels) {
    if (terms == chosen || std::cmp_less(layer.size(), 2 * terms)) continue;
    double simpler = 0;
    double richer = 0;
    for (std::size_t frame = 0; frame < layer[0].in.size(); ++frame) {
      const std::optional<Fit> rich = fit(layer, frame, terms, size);
      if (!rich || rich->leverage > kLeverage) continue;
      richer += rich->variance;
      simpler += fit(layer, frame, chosen, size).value_or(*rich).variance;
    }
    if (richer < kBetter * simpler) chosen = terms;
  }
  return chosen;
}

// Layers

/// Landmarks that move as one body throughout the sample.
struct Layer {
  std::vector<Landmark> landmarks;
  int terms = 0;
  std::vector<std::pair<std::size_t, Motion>> path;  // the frames in which it was found, in order
  Motion::Terms mean;
  double shake = 0;   // px rms
  double trend = 0;   // the share of that motion's variance that is a steady advance through the sample
  double jitter = 0;  // px rms, across the line of that motion
};

void describe_path(Layer& layer, const std::vector<Track>& tracks, cv::Size size) {
  const auto count = static_cast<double>(layer.path.size());
  for (const auto& [frame, motion] : layer.path) layer.mean += motion.terms() / count;
  double variance = 0;
  double advance = 0;
  double across = 0;
  for (const Track& track : tracks) {
    Place slope;
    Place squares;
    double rank = (1 - count) / 2;
    for (const auto& [frame, motion] : layer.path) {
      const Place offset = Motion(size, motion.terms() - layer.mean).at(track.centre);
      variance += std::norm(offset);
      across += std::norm(offset) / 2;
      squares += offset * offset;
      slope += offset * rank++;
    }
    across -= std::abs(squares) / 2;
    advance += std::norm(slope) * 12 / (count * (count * count - 1));
  }
  layer.shake = std::sqrt(variance / count / tracks.size());
  layer.jitter = std::sqrt(std::max(across, 0.0) / count / tracks.size());
  layer.trend = variance > 0 ? advance / variance : 0;
}

std::optional<Layer> layer_of(const std::vector<Track>& tracks, const std::vector<Landmark>& landmarks, cv::Size size) {
  Layer layer;
  layer.terms = terms_for(tracks, size);
  const std::size_t frames = tracks[0].in.size();
  for (std::size_t frame = 0; frame < frames; ++frame)
    if (const std::optional<Fit> fitted = fit(tracks, frame, layer.terms, size))
      layer.path.emplace_back(frame, fitted->motion);
  if (!most_of(layer.path.size(), frames)) return {};
  describe_path(layer, tracks, size);
  for (const Track& track : tracks) layer.landmarks.push_back(landmarks[track.landmark]);
  return layer;
}

/// The sum of the squared distances of tracks from their centre.
double inertia(const std::vector<Track>& tracks) {
  Place sum;
  double squares = 0;
  for (const Track& track : tracks) {
    sum += track.centre;
    squares += std::norm(track.centre);
  }
  return squares - std::norm(sum) / tracks.size();
}

/// Whether a layer reaches the frame's edge, as walls and banks do, and a body that travels through the fluid does not.
bool reaches_edge(const Layer& layer, const Layout& layout) {
  const cv::Rect inner = grown({{}, layout.frame}, -cvRound(2 * layout.tile * layout.bin + layer.shake));
  return std::ranges::any_of(layer.landmarks, [&](const Landmark& landmark) {
    return !inner.contains(nearest(layout.centre_at(landmark.corner)));
  });
}

/// Whether few other tracks move nearly as a layer does. A flow's speeds run into each other, and a wall's stands
/// alone.
bool stands_apart(const Layer& layer, const std::vector<Track>& all) {
  constexpr double kSame = 0.1;  // of the layer's motion
  std::size_t same = 0;
  std::size_t similar = 0;
  for (const Track& track : all) {
    Place product;
    double squares = 0;
    for (const auto& [frame, motion] : layer.path) {
      const Place expected = motion.at(track.centre);
      product += track.in[frame].weight * track.in[frame].shift * std::conj(expected);
      squares += track.in[frame].weight * std::norm(expected);
    }
    same += std::abs(product - squares) < kSame * squares ? 1 : 0;
    similar += std::abs(product - squares) < squares ? 1 : 0;
  }
  return most_of(same, similar);
}

/// The frames of a sample, and what recurs between its middle one and one of its ends.
class Survey {
 public:
  explicit Survey(const std::vector<cv::Mat>& sample)
      : sample_(sample), layout_(sample[0].size()), middle_(sample.size() / 2), views_(sample.size()) {
    const BlockSearch search(view(middle_)({{}, layout_.size}), layout_);
    for (const std::size_t end : {std::size_t{0}, sample.size() - 1}) {
      if (end != middle_ && !has_landmarks()) tiles_ = recurring(view(middle_), search, view(end), layout_);
    }
  }

  const std::vector<Landmark>& tiles() const { return tiles_; }
  /// Whether more tiles recur well than do by chance.
  bool has_landmarks() const {
    const auto good = [](const Landmark& tile) { return tile.match.correlation > 1.5 * kMatch; };
    return std::cmp_greater_equal(std::ranges::count_if(tiles_, good), kFewestLandmarks);
  }

  /// Follows up to `count` landmarks. Surfaces go before what looks like tracers, and wide layers before small
  /// ones, which may be a moving body or a caption.
  std::optional<Layer> static_layer(const BlockSearch& search, std::size_t count) {
    std::vector<Landmark> landmarks = choose(tiles_, count, sample_[middle_], layout_);
    std::array<std::vector<Track>, 2> kinds;
    const std::vector<Track> all = follow(landmarks, search);
    for (const Track& track : all)
      kinds[std::abs(skewness(landmarks[track.landmark].fine)) > 2 * kTracerSkewness ? 1 : 0].push_back(track);
    for (std::vector<Track>& tracks : kinds) {
      std::vector<std::vector<Track>> groups;
      for (auto group = take_layer(tracks); group.size() >= kFewestLandmarks; group = take_layer(tracks))
        groups.push_back(std::move(group));
      std::ranges::stable_sort(groups, std::greater(), inertia);
      for (const std::vector<Track>& group : groups) {
        std::optional<Layer> layer = layer_of(group, landmarks, layout_.frame);
        if (layer && is_static(*layer, all)) return layer;
      }
    }
    return {};
  }

 private:
  const Overview& view(std::size_t frame) {
    std::optional<Overview>& known = views_[frame];
    return known ? *known : known.emplace(sample_[frame], layout_);
  }

  /// The tracks of the landmarks that are seen in most frames.
  std::vector<Track> follow(std::vector<Landmark>& landmarks, const BlockSearch& search) {
    std::vector<Track> tracks;
    for (std::size_t k = 0; k < landmarks.size(); ++k)
      tracks.push_back({k, layout_.centre_at(landmarks[k].corner), {}});
    for (std::size_t frame = 0; frame < sample_.size() && tracks.size() >= kFewestLandmarks; ++frame) {
      for (Track& track : tracks) track.in.emplace_back();
      if (frame == middle_) continue;
      Finder find(sample_[frame], view(frame), search, layout_);
      for (Track& track : tracks) track.in.back() = find(landmarks[track.landmark]);
      std::erase_if(tracks, [&](const Track& track) {
        const auto missed = std::ranges::count(track.in, 0.0, &Sighting::weight) - (frame > middle_ ? 1 : 0);
        return !most_of(sample_.size() - missed, sample_.size());
      });
    }
    if (tracks.size() < kFewestLandmarks) return {};
    for (Track& track : tracks) settle(track, landmarks[track.landmark]);
    return tracks;
  }

  /// Clears a landmark's patch of the tracers that crossed it, and refines its track by the clear patch.
  void settle(Track& track, Landmark& landmark) const {
    std::vector<cv::Mat1f> patches{landmark.fine};
    for (const Sighting& sighting : track.in)
      if (sighting.weight > 0) patches.push_back(sighting.patch);
    landmark.fine = common_to(patches);
    const cv::Rect patch = layout_.patch_at(landmark.corner);
    for (std::size_t frame = 0; frame < sample_.size(); ++frame) {
      Sighting& sighting = track.in[frame];
      if (sighting.weight > 0 || frame == middle_)
        sighting = refine(landmark.fine, patch, sample_[frame], sighting.shift);
    }
  }

  /// A patch of the reference, split into what follows a layer to the ends of its path and what does not.
  struct Split {
    cv::Mat1f whole;
    cv::Mat1f carried;
    double unexplained = 0;  // the share of the whole's energy that is not carried

    bool follows() const { return unexplained < 0.5; }
  };

  /// Nothing if the patch has no texture or leaves the frame.
  std::optional<Split> split(const Layer& layer, cv::Rect patch) const {
    const cv::Rect frame({}, layout_.frame);
    if ((patch & frame) != patch || !textured(detail(sample_[middle_], patch))) return {};
    std::vector<cv::Mat1f> patches{patch_of(sample_[middle_], patch)};
    for (const auto& [end, motion] : {layer.path.front(), layer.path.back()}) {
      const Place shift = motion.at(place_of(patch.tl() + patch.br()) / 2.0);
      const cv::Rect moved = patch + nearest(shift);
      if (end == middle_ || 4 * (moved & frame).area() < 3 * patch.area()) continue;
      const cv::Mat1f around = patch_of(sample_[end], grown(moved, kTaps / 2));
      patches.push_back(shifted(around, shift - place_of(nearest(shift)), patch.size()));
    }
    if (patches.size() == 1) return {};
    const cv::Mat1f carried = common_to(patches);
    return Split{patches[0], carried, cv::norm(carried, patches[0], cv::NORM_L2SQR) / patches[0].dot(patches[0])};
  }

  /// The skewness of a layer beside its landmarks, for they were chosen by theirs. A wall may run either way.
  double skewness_of(const Layer& layer) const {
    constexpr std::size_t kPlaces = 8;
    double least = std::numeric_limits<double>::infinity();
    for (const cv::Point way : {cv::Point(1, 0), cv::Point(0, 1)}) {
      std::vector<double> skews;
      for (std::size_t k = 0; k < std::min(kPlaces, layer.landmarks.size()); ++k) {
        const cv::Rect patch = layout_.patch_at(layer.landmarks[k].corner);
        for (const int side : {-patch.width, patch.width})
          if (const std::optional<Split> beside = split(layer, patch + way * side))
            skews.push_back(skewness(beside->follows() ? beside->carried : beside->whole));
      }
      if (skews.size() >= kFewestLandmarks) least = std::min(least, std::abs(median_of(skews)));
    }
    return least;
  }

  /// What patches all over the frame show.
  struct Census {
    double following = 0;  // the patches that follow the layer
    double textured = 0;   // and those that could
    double blank = 0;
    double skewness = 0;  // of the frame, or of what the layer leaves unexplained if that is greater
  };

  Census census(const Layer& layer) const {
    constexpr int kSide = 6;
    constexpr double kNoise = 0.1;  // of a patch's energy, which noise and interpolation leave unexplained
    Census seen;
    std::vector<double> whole;
    std::vector<double> left;
    for (const cv::Point corner : layout_.corners(kSide, kSide)) {
      const std::optional<Split> patch = split(layer, layout_.patch_at(corner));
      seen.blank += textured(detail(sample_[middle_], layout_.patch_at(corner))) ? 0 : 1;
      if (!patch) continue;
      ++seen.textured;
      seen.following += patch->follows() ? 1 : 0;
      whole.push_back(skewness(patch->whole));
      left.push_back(patch->unexplained < kNoise ? 0 : skewness(patch->whole - patch->carried));
    }
    if (!whole.empty()) seen.skewness = std::max(std::abs(median_of(whole)), std::abs(median_of(left)));
    return seen;
  }

  /// Fluid can move as one body too. But it advances steadily, it looks like tracers, and it leaves nothing else to be
  /// the fluid. A static scene shows at most one of these signs.
  bool is_static(const Layer& layer, const std::vector<Track>& all) const {
    constexpr double kRest = 0.02;      // px rms, under which a motion is noise
    constexpr double kSteady = 0.6;     // a random shake of six frames exceeds this trend once in 40 times
    constexpr double kStraight = 0.02;  // of the motion; a slow flow's path bends less
    constexpr double kAll = 0.85;       // leaves room for patches that noise or the edges spoil
    const bool steady = layer.shake > kRest && layer.trend > kSteady;
    const double skew = skewness_of(layer);
    const Census seen = census(layer);
    const bool tracers = skew > kTracerSkewness;
    const bool other_tracers = !tracers && seen.skewness > skew + kTracerSkewness;
    // A blank region may be smooth water. That is proof enough only for a layer that shows neither other sign.
    const double room = seen.textured + (steady || tracers ? 0 : seen.blank);
    const bool alone = !other_tracers && seen.following >= kAll * room;
    if (!steady) return !alone && (!tracers || stands_apart(layer, all));
    // Smoke and travelling bodies are steady surfaces too, so a drift needs more proof than a shake.
    const bool jitters = layer.jitter > kRest + kStraight * layer.shake;
    return !tracers && !alone && stands_apart(layer, all) && reaches_edge(layer, layout_) && (other_tracers || jitters);
  }

  const std::vector<cv::Mat>& sample_;
  Layout layout_;
  std::size_t middle_;
  std::vector<std::optional<Overview>> views_;
  std::vector<Landmark> tiles_;
};

/// The frame at the places to which `motion` takes those that `mean` takes to its pixels.
cv::Mat1f resampled(const cv::Mat& frame, const Motion& motion, const Motion& mean, cv::Mat1b& unseen) {
  constexpr int kShade = 33;  // px over which the level that fills the unseen pixels is averaged
  const cv::Mat1f values = finite(frame);
  const cv::Mat1b missing = frame.depth() >= CV_32F ? missing_in(frame) : cv::Mat1b();
  cv::Mat1f padded;
  cv::copyMakeBorder(values, padded, kTaps, kTaps, kTaps, kTaps, cv::BORDER_REFLECT);
  cv::Mat1f result;
  cv::blur(values, result, {kShade, kShade});
  unseen = cv::Mat1b(frame.size(), 255);
  const cv::Rect2d field(-0.5, -0.5, frame.cols, frame.rows);
  for (int y = 0; y < frame.rows; ++y) {
    for (int x = 0; x < frame.cols; ++x) {
      const Place home = Place(x, y) - mean.at(Place(x, y));
      const Place source = home + motion.at(home);
      if (!field.contains({source.real(), source.imag()})) continue;
      const cv::Point whole(cvFloor(source.real()), cvFloor(source.imag()));
      const Taps& across = taps_at(source.real() - whole.x);
      const Taps& down = taps_at(source.imag() - whole.y);
      Taps columns{};
      for (int j = 0; j < kTaps; ++j) {
        const float* row = &padded(whole.y + kTaps - kTapsBefore + j, whole.x + kTaps - kTapsBefore);
        for (int i = 0; i < kTaps; ++i) columns[i] += down[j] * row[i];
      }
      const bool lost = !missing.empty() && missing(cvFloor(source.imag() + 0.5), cvFloor(source.real() + 0.5)) != 0;
      result(y, x) = lost ? std::numeric_limits<float>::quiet_NaN()
                          : std::inner_product(columns.begin(), columns.end(), across.begin(), 0.0F);
      unseen(y, x) = 0;
    }
  }
  return result;
}

}  // namespace shaking

struct StaticScene::Scene {
  shaking::Layout layout;
  shaking::BlockSearch search;
  shaking::Layer layer;
};

StaticScene::StaticScene(const std::vector<cv::Mat>& sample) {
  // A few landmarks tell whether the camera shakes. Only then is it worth following many, for their precision.
  constexpr std::size_t kFew = 32;
  constexpr std::size_t kMany = 400;
  constexpr int kSmallestSide = 48;
  const auto unlike = [&](const cv::Mat& frame) { return frame.size() != sample[0].size(); };
  if (sample.size() < 2 || std::ranges::any_of(sample, unlike)) return;
  const shaking::Layout layout(sample[0].size());
  if (std::min(layout.size.width, layout.size.height) < kSmallestSide) return;

  shaking::Survey survey(sample);
  if (!survey.has_landmarks()) return;
  shaking::BlockSearch search = shaking::search_for(survey.tiles(), layout);
  std::optional<shaking::Layer> layer = survey.static_layer(search, kFew);
  if (layer && layer->shake > kNoticeableShake / 2) layer = survey.static_layer(search, kMany);
  if (layer) scene_ = std::make_shared<Scene>(Scene{layout, std::move(search), std::move(*layer)});
}

double StaticScene::shake() const { return scene_ ? scene_->layer.shake : 0; }

std::optional<cv::Mat> StaticScene::stabilised(const cv::Mat& frame, cv::Mat1b* unseen) const {
  constexpr double kFewestShare = 0.2;  // of the landmarks; fewer may agree by chance
  if (!scene_ || frame.size() != scene_->layout.frame) return {};
  const auto& [layout, search, layer] = *scene_;
  const shaking::Overview view(frame, layout);
  shaking::Finder find(frame, view, search, layout);
  std::vector<shaking::Track> tracks;
  for (std::size_t k = 0; k < layer.landmarks.size(); ++k) {
    const shaking::Sighting seen = find(layer.landmarks[k]);
    if (seen.weight > 0) tracks.push_back({k, layout.centre_at(layer.landmarks[k].corner), {seen}});
  }
  const std::vector<shaking::Track> agreed = shaking::take_layer(tracks);
  const std::optional<shaking::Fit> fitted = shaking::fit(agreed, 0, layer.terms, layout.frame);
  if (!fitted || agreed.size() < kFewestShare * layer.landmarks.size()) return {};
  cv::Mat1b outside;
  return shaking::resampled(frame, fitted->motion, {layout.frame, layer.mean}, unseen != nullptr ? *unseen : outside);
}

}  // namespace eddyline::app
