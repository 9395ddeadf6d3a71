#include "core/methods/stereo/stereo_pipeline.hpp"

#include "kernels/stereo/catalogue.hpp"

#include <numbers>

namespace eddyline {

using kernels::Reconstruct;

namespace {

ResultArrays arrays_for(bool has_sigma) {
  ResultArrays arrays{{Reconstruct::kU, &Field::u},
                      {Reconstruct::kV, &Field::v},
                      {Reconstruct::kW, &Field::w},
                      {Reconstruct::kCorrelation, &Field::correlation},
                      {Reconstruct::kResidual, &Field::residual}};
  if (!has_sigma) return arrays;
  arrays.insert(arrays.end(), {{Reconstruct::kSigma, &Field::sigma_u},
                               {Reconstruct::kSigma + 1, &Field::sigma_v},
                               {Reconstruct::kSigma + 2, &Field::sigma_w}});
  return arrays;
}

}  // namespace

void check_views(const CameraPair& cameras, const Rectification& on) {
  constexpr double kLeastBase = 0.1;  // about 6 degrees between the views: w is then 14 times as noisy as u
  require(has_depth(cameras[0]) && has_depth(cameras[1]),
          "a camera was calibrated in one plane alone, and w needs several: move the target along z, or use a plate of "
          "two levels");
  const Point2 middle = position_of(on, on.size.width / 2.0, on.size.height / 2.0);
  const Point2 left = CameraProjector(cameras[0]).parallax(on.sheet, middle, on.scale);
  const Point2 right = CameraProjector(cameras[1]).parallax(on.sheet, middle, on.scale);
  const double base = std::hypot(left[0] - right[0], left[1] - right[1]);
  if (base < kLeastBase) {
    throw InvalidArgument("the two views are too alike to give w: their lines of sight are about " +
                          std::to_string(std::lround(base * 180 / std::numbers::pi)) +
                          " degrees apart, and 30 to 90 are best; is one camera file given twice?");
  }
}

StereoPipeline::StereoPipeline(Executor& executor, Size frame, const PivSettings& settings, const CameraPair& cameras,
                               const Rectification& rectification, const std::optional<Region>& roi)
    : executor_(executor),
      rectification_(rectification),
      roi_(roi),
      has_sigma_(settings.method != PivMethod::kFft),
      planar_(executor, frame, settings),
      dewarped_(executor, frame, 2),
      left_(executor, size_of(planar_.method().result()), planar_.method().result().channels),
      parallax_(executor, left_.size(), 4),
      combined_(executor, left_.size(), Reconstruct::kChannels),
      given_mask_(executor, left_.size()),
      findings_(executor, {1, 1}, 2 * Findings::kChannels),
      filler_(executor, left_.size()),
      output_(executor, planar_.grid(), arrays_for(has_sigma_), Reconstruct::kFlag),
      cameras_{Dewarping(executor, cameras[0], rectification, 2, output_.bytes()),
               Dewarping(executor, cameras[1], rectification, 2, output_.bytes())},
      reconstruction_(executor.routine([this] { reconstruct(planar_.masked_nodes()); })) {
  const Grid& grid = planar_.grid();
  for (int camera = 0; camera < 2; ++camera) {
    const CameraProjector projector(cameras[camera]);
    std::vector<Point2> parallax;
    for (int row = 0; row < grid.rows; ++row) {
      for (int column = 0; column < grid.columns; ++column) {
        const auto [x, y] = projector.parallax(
            rectification.sheet, position_of(rectification, grid.x(column), grid.y(row)), rectification.scale);
        parallax.push_back(std::isfinite(x + y) ? Point2{x, -y} : Point2{});
      }
    }
    for (int axis = 0; axis < 2; ++axis)
      parallax_.assign([&](int column, int row) { return parallax[grid.index(column, row)][axis]; }, 2 * camera + axis);
  }

  output_.reserve(field_);
  set_masks({});
}

void StereoPipeline::set_masks(const std::array<std::optional<ImageView>, 2>& masks) {
  for (int camera = 0; camera < 2; ++camera) {
    if (masks[camera])
      cameras_[camera].input().cropped(*masks[camera], camera == 0 ? "the left mask" : "the right mask");
  }
  std::vector<std::uint8_t> excluded(std::size_t{1} * dewarped_.width * dewarped_.height);
  for (int camera = 0; camera < 2; ++camera) {
    cameras_[camera].input().set_mask(masks[camera] ? &*masks[camera] : nullptr);
    if (camera == 0 && roi_) cameras_[0].input().mask_outside(*roi_);
    cameras_[camera].exclude(excluded);
  }
  const ImageView mask(excluded.data(), dewarped_.size());
  planar_.set_mask(&mask);
}

void StereoPipeline::reconstruct(const kernels::View<const std::uint8_t>& masked) {
  executor_.stage("reconstruct");
  const Sheet& sheet = rectification_.sheet;
  executor_.launch(Reconstruct{combined_,
                               {left_, planar_.method().result()},
                               parallax_,
                               masked,
                               {static_cast<float>(sheet.slope_x), static_cast<float>(-sheet.slope_y)},
                               has_sigma_});
  filler_.fill(combined_);
  filler_.fill(combined_.slice(Reconstruct::kW, 3));
}

std::array<ImageView, 2> StereoPipeline::dewarp(std::size_t camera, const std::pair<ImageView, ImageView>& pair) {
  constexpr std::array kNames{"the left frame a", "the left frame b", "the right frame a", "the right frame b"};
  Dewarping& own = cameras_[camera];
  const ImageView first = own.input().checked(pair.first, kNames[2 * camera]);
  own.run(dewarped_, first, own.input().checked(pair.second, kNames[2 * camera + 1]));
  return {frame_in(dewarped_, 0), frame_in(dewarped_, 1)};
}

void StereoPipeline::learn_background(int pairs, const std::array<PairLoader, 2>& load) {
  backgrounds_.clear();
  std::vector<Background> learnt;
  for (std::size_t camera = 0; camera < 2; ++camera) {
    planar_.learn_resident(pairs, [&](int pair) { return dewarp(camera, load[camera](pair)); });
    if (pairs > 0) learnt.emplace_back(executor_, dewarped_.size()).copy_from(planar_.background());
  }
  backgrounds_ = std::move(learnt);
}

const Field& StereoPipeline::process(int pairs, const std::array<PairLoader, 2>& load) {
  for (std::size_t camera = 0; camera < 2; ++camera) {
    if (!backgrounds_.empty()) planar_.background().copy_from(backgrounds_[camera]);
    const auto dewarped = [&](int pair) { return dewarp(camera, load[camera](pair)); };
    planar_.measure_resident(pairs, std::cref(dewarped));
    if (const In found = planar_.method().findings(); found.data != nullptr)
      executor_.launch(
          kernels::Copy{findings_.slice(static_cast<int>(camera) * found.channels, found.channels), found});
    if (camera == 0) executor_.launch(kernels::Copy{left_, planar_.method().result()});
  }
  reconstruction_->run();
  deliver(planar_.masked_nodes());

  const auto larger = [&](int channel) {
    std::array<float, 2> shares{};
    for (int camera = 0; camera < 2; ++camera)
      executor_.download(&shares[camera], findings_.row(0, camera * Findings::kChannels + channel), sizeof(float));
    return std::max(shares[0], shares[1]);
  };
  field_.hot_pixel_share = larger(Findings::kHotShare);
  field_.static_share = larger(Findings::kStaticShare);
  field_.unfinished_share = larger(Findings::kUnfinishedShare);
  field_.background_learnt = larger(Findings::kLearnt) > 0;
  return field_;
}

const Field& StereoPipeline::combine(const Field& left, const Field& right) {
  using kernels::Result;
  const Grid& own = grid();
  const auto send = [&](const Field& field) {
    require(field.grid.columns == own.columns && field.grid.rows == own.rows && field.flag.size() == own.size(),
            "the fields to combine must lie on the stereo engine's grid");
    const auto put = [&](int channel, const auto& values) {
      require(values.size() == own.size(), "the fields to combine must come from the stereo engine's method");
      const auto value = [&](int column, int row) {
        const std::size_t node = own.index(column, row);
        return field.flag[node] == Flag::kMasked ? 0 : static_cast<float>(values[node]);
      };
      left_.assign(value, channel);
    };
    put(Result::kU, field.u);
    put(Result::kV, field.v);
    put(Result::kFlag, field.flag);
    put(Result::kCorrelation, field.correlation);
    if (!has_sigma_) return;
    put(Result::kSigma, field.sigma_u);
    put(Result::kSigma + 1, field.sigma_v);
  };
  send(right);
  executor_.launch(kernels::Copy{planar_.method().result(), left_});
  send(left);
  given_mask_.assign([&](int column, int row) {
    return left.flag[own.index(column, row)] == Flag::kMasked || right.flag[own.index(column, row)] == Flag::kMasked;
  });
  reconstruct(given_mask_);
  deliver(given_mask_);
  for (const auto share : {&Field::hot_pixel_share, &Field::static_share, &Field::unfinished_share})
    field_.*share = std::max(left.*share, right.*share);
  field_.background_learnt = left.background_learnt || right.background_learnt;
  return field_;
}

void StereoPipeline::deliver(const kernels::View<const std::uint8_t>& masked) {
  Transfer& transfer = cameras_[1].transfer();
  output_.publish(transfer, combined_, masked, field_);
  transfer.fetch();
  executor_.stage(nullptr);
  transfer.wait();
}

}  // namespace eddyline
