#include "app/sinks/advice.hpp"

#include <fmt/format.h>

#include "app/analysis/seeding.hpp"

namespace eddyline::app {
namespace {

constexpr double kLeastValid = 0.9;
constexpr double kMostNearWhole = 0.54;  // of an even spread, half lies within a quarter pixel of a whole number
constexpr double kMostSaturated = 0.01;
constexpr double kLeastParticles = 6;  // in 32 x 32 pixels
constexpr double kLongestShift = 16;   // px: a quarter of the largest window in common use
constexpr double kShortestShift = 1;   // px
constexpr double kLeastCorrelation = 0.5;

/// With a camera, the region is one of dewarped frames, and the whole frame is taken.
FrameSample measured_part(const cv::Mat& frame, const cv::Mat1b& mask, const io::Presentation& shown) {
  const auto [x, y, width, height] = shown.region;
  return {frame, mask, shown.units.placement ? cv::Rect({}, frame.size()) : cv::Rect(x, y, width, height)};
}

/// The mean over every view of every example.
template <class Measure>
double over_examples(const RunFindings& run, const Measure& measure) {
  double sum = 0;
  for (const Example& example : run.examples) {
    for (const ViewPair& view : example.frames.views) sum += measure(view);
  }
  return sum / static_cast<double>(run.examples.size() * run.source.views());
}

/// Of the view that shakes most. One pair cannot tell a wall from the fluid.
double shake_in(const std::vector<Example>& examples) {
  double shake = 0;
  for (std::size_t view = 0; examples.size() > 1 && view < examples[0].frames.views.size(); ++view) {
    std::vector<cv::Mat> sample;
    for (const Example& example : examples) {
      for (const cv::Mat& frame : example.frames.views[view].raw) {
        if (sample.empty() || frame.data != sample.back().data) sample.push_back(frame);
      }
    }
    shake = std::max(shake, StaticScene(sample).shake());
  }
  return shake;
}

void advise_on_particles(const RunFindings& run, std::vector<Advice>& advice) {
  if (const double near_whole = run.totals.share_near_whole(); near_whole > kMostNearWhole) {
    advice.push_back({"Peak locking",
                      fmt::format("{:.0f}% of the displacements lie within a quarter of a pixel of a whole number, "
                                  "where 50% should. The particles' images are too small: close the aperture or "
                                  "defocus slightly, until they are 2 to 3 pixels wide.",
                                  100 * near_whole),
                      "peak-locking"});
  }
  const double density = over_examples(run, [&](const ViewPair& pair) {
    return measured_part(pair.frames[0].pixels, pair.mask, run.shown).particles().density;
  });
  if (density < kLeastParticles) {
    advice.push_back({"Too few particles",
                      fmt::format("About {:.1f} particles show in 32 x 32 pixels; 10 to 40 give the best resolution. "
                                  "Seed more, mask what is not fluid, or use --ensemble if the flow is steady.",
                                  density),
                      "few-particles"});
  }
  const double shift = run.totals.typical(&PairRecord::displacement);
  const double correlation = run.totals.typical(&PairRecord::correlation);
  if (shift > kLongestShift || correlation < kLeastCorrelation) {
    advice.push_back(
        {"The pulse delay may be too long",
         fmt::format("The fastest particles move {:.1f} pixels, and the frames correlate to {:.2f}. Over a long delay "
                     "particles leave the light sheet and paths bend: aim for 5 to 15 pixels.",
                     shift, correlation),
         "long-delay"});
  } else if (shift < kShortestShift) {
    advice.push_back({"The pulse delay is short",
                      fmt::format("The fastest particles move only {:.2f} pixels, so the error is a large part of each "
                                  "vector. Lengthen the delay, or raise --step.",
                                  shift),
                      "short-delay"});
  }
}

void advise_on_pairs(const RunFindings& run, std::vector<Advice>& advice) {
  constexpr std::size_t kMostNamed = 20;
  const SourceSettings& source = run.source.settings();
  if (const int skipped = run.totals.count(PairRecord::kSkipped); skipped > 0) {
    // What is found from all the frames changes with a frame that comes back.
    const bool starts_anew = source.self_calibrate || is_estimated(source.views[0].background);
    advice.push_back({"Skipped pairs",
                      fmt::format("{} of the pairs have a frame that is missing or cannot be read; the report lists "
                                  "them. Restore the files, and repeat the command with {}.",
                                  skipped, starts_anew ? "--overwrite" : "--resume"),
                      "skipped-pairs"});
  }
  if (const int left_out = run.totals.count(PairRecord::kLeftOut); left_out > 0) {
    advice.push_back(
        {"Frames are missing or repeated",
         fmt::format("{} of the pairs do not span one interval{}, and are left out of the fields and the statistics. "
                     "If a video was padded with repeats to a higher rate, its stated rate is not the camera's: "
                     "give the true interval as --dt.",
                     left_out, source.stabilise ? " or hide the static parts from --stabilise" : ""),
         "left-out-pairs"});
  }
  if (const int unconverged = run.totals.count(PairRecord::kUnconverged); unconverged > 0) {
    advice.push_back({"The solver did not converge",
                      fmt::format("It ran out of iterations on {} of the pairs. Raise --max-iterations or --tolerance.",
                                  unconverged),
                      "not-converged"});
  }
  std::vector<int> lost = run.totals.lost_pairs();
  if (const std::size_t count = lost.size(); count > 0) {
    lost.resize(std::min(count, kMostNamed));
    for (int& pair : lost) pair = run.source.number(pair);
    advice.push_back({"Some pairs are lost",
                      fmt::format("{} of the pairs have under half as many valid vectors as the good ones: {}{}. A "
                                  "laser may have misfired, or something may have crossed the view.",
                                  count, fmt::join(lost, ", "), count > kMostNamed ? ", and more" : ""),
                      "lost-pairs"});
  }
  if (const double valid = run.totals.typical(&PairRecord::valid); valid < kLeastValid) {
    advice.push_back({"Many vectors were not measured",
                      fmt::format("Only {:.0f}% are valid. The single fields show where the others lie: mask bodies "
                                  "and shadows, and remove reflections with --background min. If they lie everywhere, "
                                  "check the pairing, and shorten the pulse delay.",
                                  100 * valid),
                      "few-valid"});
  }
}

}  // namespace

std::vector<Advice> advise_on_source(const Source& source, const std::vector<Example>& examples) {
  constexpr double kMostDisparity = 1.5;  // px: it moves a vector by as much, which matters in a steep gradient
  std::vector<Advice> advice;
  const SheetFit fit = source.sheet_fit().value_or(SheetFit());
  const bool corrected = source.settings().self_calibrate;
  if (!corrected && fit.disparity_before > std::max(kMostDisparity, 2 * fit.disparity_after)) {
    advice.push_back(
        {"The light sheet is not where the cameras expect it",
         fmt::format("The two cameras see the same particles {:.1f} pixels apart, so each vector combines two places. "
                     "Give --self-calibrate.",
                     fit.disparity_before),
         "sheet-elsewhere"});
  } else if (corrected && fit.disparity_after > kMostDisparity) {
    advice.push_back({"A disparity remains",
                      fmt::format("No plane explains the last {:.1f} pixels between the cameras. One may have moved "
                                  "since its calibration, or the sheet may be bent.",
                                  fit.disparity_after),
                      "disparity-remains"});
  }
  if (const double shake = source.settings().stabilise ? 0 : shake_in(examples);
      shake > StaticScene::kNoticeableShake) {
    advice.push_back({"The camera shakes",
                      fmt::format("The static parts of the image move by {:.2f} pixels rms, and so does every vector. "
                                  "Give --stabilise, or mount the camera more firmly.",
                                  shake),
                      "camera-shakes"});
  }
  return advice;
}

std::vector<Advice> advise(const RunFindings& run) {
  std::vector<Advice> advice = advise_on_source(run.source, run.examples);
  advise_on_pairs(run, advice);
  if (run.examples.empty()) return advice;
  const double saturated = over_examples(run, [&](const ViewPair& pair) {
    return measured_part(pair.raw[0], pair.raw_mask, run.shown).saturated_share();
  });
  if (saturated > kMostSaturated) {
    advice.push_back({"Saturation",
                      fmt::format("{:.1f}% of the pixels are at the highest grey level, which blurs the particles' "
                                  "positions. Lower the laser's power or the camera's gain, or mask the reflections.",
                                  100 * saturated),
                      "saturation"});
  }
  // What every example shows is a fault of the recording, not of one pair.
  for (const Advice& item : eddyline::advise(run.examples.front().field)) {
    const auto shows = [&](const Example& example) {
      return std::ranges::count(eddyline::advise(example.field), item.code, &Advice::code) > 0;
    };
    if (std::ranges::all_of(run.examples, shows)) advice.push_back(item);
  }
  if (run.shows_particles) advise_on_particles(run, advice);
  return advice;
}

}  // namespace eddyline::app
