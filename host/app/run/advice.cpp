// Signs of a poor recording, and their remedies.
#include <fmt/core.h>

#include <opencv2/imgproc.hpp>

#include "app/run/report.hpp"
#include "app/run/sheet.hpp"
#include "io/plot/backdrop.hpp"

namespace eddyline::app {
namespace {

constexpr double kLeastValid = 0.9;
constexpr double kMostNearWhole = 0.54;  // of an even spread, half lies within a quarter pixel of a whole number
constexpr double kMostSaturated = 0.01;
constexpr double kLeastParticles = 6;  // in 32 x 32 pixels
constexpr double kLongestShift = 16;   // px: a quarter of the largest window in common use
constexpr double kShortestShift = 1;   // px
constexpr double kLeastCorrelation = 0.5;

/// A frame's measured region as floats, and which of those pixels are unmasked.
struct Sample {
  cv::Mat1f grey;
  cv::Mat1b open;

  /// With a camera, the region is one of dewarped frames, and the whole frame is taken.
  Sample(const cv::Mat& frame, const cv::Mat1b& mask, const io::Presentation& shown) {
    const Region& region = shown.region;
    const cv::Rect box =
        shown.units.placement ? cv::Rect({}, frame.size()) : cv::Rect(region.x, region.y, region.width, region.height);
    frame(box).convertTo(grey, CV_32F);
    open = mask.empty() ? cv::Mat1b(box.size(), 255) : cv::Mat1b(mask(box) == 0);
  }
  double share(const cv::Mat& pixels) const {
    return static_cast<double>(cv::countNonZero(pixels & open)) / std::max(cv::countNonZero(open), 1);
  }
};

/// Many pixels at exactly the highest value were clipped, whatever the camera's bit depth.
double saturated_share(const Sample& raw) {
  double lowest = 0;
  double highest = 0;
  cv::minMaxLoc(raw.grey, &lowest, &highest, nullptr, nullptr, raw.open);
  return highest > lowest ? raw.share(raw.grey == highest) : 0;
}

/// Local maxima that stand out from the noise, per 32 x 32 pixels.
double particle_density(const Sample& frame) {
  constexpr std::size_t kSamples = 50'000;
  cv::Mat1f smooth;
  cv::blur(frame.grey, smooth, {15, 15});
  const cv::Mat1f detail = frame.grey - smooth;
  cv::Mat1f highest;
  cv::dilate(detail, highest, cv::Mat());
  // The noise shows in the smaller steps from pixel to pixel, which no particle has made.
  std::vector<float> steps;
  std::vector<float> heights;
  for (std::size_t k = 1; k < detail.total(); k += detail.total() / kSamples + 1) {
    if (frame.open[0][k] == 0) continue;
    steps.push_back(std::fabs(detail[0][k] - detail[0][k - 1]));
    heights.push_back(detail[0][k]);
  }
  const double bright = plot::quantile(heights, 0.999);
  const double least = std::max(std::min(10 * plot::quantile(steps, 0.25), 0.5 * bright), 0.15 * bright);
  return 32 * 32 * frame.share((detail == highest) & (detail > least));
}

template <class Measure>
double over_examples(const ReportData& data, const Measure& measure) {
  double sum = 0;
  for (const Example& example : data.examples) {
    const Loaded& pair = example.frames;
    sum += pair.right ? (measure(pair) + measure(*pair.right)) / 2 : measure(pair);
  }
  return sum / static_cast<double>(data.examples.size());
}

void advise_on_particles(const ReportData& data, std::vector<Advice>& advice) {
  if (const double near_whole = data.totals.share_near_whole(); near_whole > kMostNearWhole) {
    advice.push_back(
        {"Peak locking", fmt::format("{:.0f}% of the displacements lie within a quarter of a pixel of a whole number, "
                                     "where 50% should. The particles' images are too small: close the aperture or "
                                     "defocus slightly, until they are 2 to 3 pixels wide.",
                                     100 * near_whole)});
  }
  const double density = over_examples(data, [&](const Loaded& pair) {
    return particle_density({pair.frames[0].pixels, pair.mask, data.shown});
  });
  if (density < kLeastParticles) {
    advice.push_back({"Too few particles",
                      fmt::format("About {:.1f} particles show in 32 x 32 pixels; 10 to 40 give the best resolution. "
                                  "Seed more, mask what is not fluid, or use --ensemble if the flow is steady.",
                                  density)});
  }
  const double shift = typical(data.totals, &PairRecord::displacement);
  const double correlation = typical(data.totals, &PairRecord::correlation);
  if (shift > kLongestShift || correlation < kLeastCorrelation) {
    advice.push_back(
        {"The pulse delay may be too long",
         fmt::format("The fastest particles move {:.1f} pixels, and the frames correlate to {:.2f}. Over a long delay "
                     "particles leave the light sheet and paths bend: aim for 5 to 15 pixels.",
                     shift, correlation)});
  } else if (shift < kShortestShift) {
    advice.push_back(
        {"The pulse delay is short", fmt::format("The fastest particles move only {:.2f} pixels, so the error is a "
                                                 "large part of each vector. Lengthen the delay, or raise --step.",
                                                 shift)});
  }
}

}  // namespace

double typical(const RunStatistics& totals, float PairRecord::*quantity) {
  std::vector<float> values;
  for (const PairRecord& record : totals.records()) {
    if (!std::isnan(record.*quantity)) values.push_back(record.*quantity);
  }
  return values.empty() ? std::nan("") : plot::quantile(std::move(values), 0.5);
}

std::vector<Advice> advise(const ReportData& data) {
  std::vector<Advice> advice = advise_on_sheet(data.job);
  if (const int skipped = data.totals.count(PairRecord::kSkipped); skipped > 0) {
    advice.push_back({"Skipped pairs", fmt::format("{} of the pairs could not be read; they are listed below. Restore "
                                                   "the files, and repeat the command with --resume.",
                                                   skipped)});
  }
  if (const int left_out = data.totals.count(PairRecord::kLeftOut); left_out > 0) {
    advice.push_back(
        {"Frames are missing or repeated",
         fmt::format("{} of the pairs do not span one interval, and are left out of the fields and the statistics. "
                     "If a video was padded with repeats to a higher rate, its stated rate is not the camera's: "
                     "give --dt in seconds.",
                     left_out)});
  }
  if (const int unconverged = data.totals.count(PairRecord::kUnconverged); unconverged > 0) {
    advice.push_back({"The solver did not converge",
                      fmt::format("It ran out of iterations on {} of the pairs. Raise --max-iterations or --tolerance.",
                                  unconverged)});
  }
  if (const double valid = typical(data.totals, &PairRecord::valid); valid < kLeastValid) {
    advice.push_back({"Many vectors were not measured",
                      fmt::format("Only {:.0f}% are valid. The single fields show where the others lie: mask bodies "
                                  "and shadows, and remove reflections with --background min. If they lie everywhere, "
                                  "check the pairing, and shorten the pulse delay.",
                                  100 * valid)});
  }
  const double saturated = over_examples(data, [&](const Loaded& pair) {
    return saturated_share({pair.raw, pair.raw_mask, data.shown});
  });
  if (saturated > kMostSaturated) {
    advice.push_back(
        {"Saturation", fmt::format("{:.1f}% of the pixels are at the highest grey level, which blurs the particles' "
                                   "positions. Lower the laser's power or the camera's gain, or mask the reflections.",
                                   100 * saturated)});
  }
  // What every example shows is a fault of the recording, not of one pair.
  for (const Advice& item : eddyline::advise(data.examples.front().field)) {
    const auto shows = [&](const Example& example) {
      const std::vector<Advice> own = eddyline::advise(example.field);
      return std::ranges::find(own, item.title, &Advice::title) != own.end();
    };
    if (std::ranges::all_of(data.examples, shows)) advice.push_back(item);
  }
  if (!data.job.is_flow()) advise_on_particles(data, advice);
  return advice;
}

}  // namespace eddyline::app
