// eddyline.h against the C++ interface.
#include <future>

#include "core/base/synth/stereo_scene.hpp"
#include "eddyline/eddyline.h"
#include "eddyline/flow.hpp"
#include "eddyline/sequence.hpp"
#include "support.hpp"

namespace eddyline::test {
namespace {

class CInterface : public testing::Test {
 protected:
  using Handle = std::unique_ptr<eddyline_engine, decltype(&eddyline_engine_destroy)>;

  /// The field's u, from a new engine.
  template <class Options, class Create>
  std::vector<float> u_from(const Options& options, Create create) const {
    eddyline_engine* made = nullptr;
    EXPECT_EQ(create(a.width, a.height, &options, &made), EDDYLINE_OK) << eddyline_last_error();
    const Handle engine(made, eddyline_engine_destroy);
    const eddyline_field* field = nullptr;
    if (eddyline_engine_process(made, &a, &b, &field) != EDDYLINE_OK) return {};
    return {field->u, field->u + field->columns * field->rows};
  }

  static eddyline_piv_options piv_options() {
    eddyline_piv_options options;
    eddyline_piv_options_init(&options, sizeof options);
    options.backend = EDDYLINE_BACKEND_CPU;
    return options;
  }

  const Pair pair = particle_pair(FlowKind::kVortex, 2, {.size = {64, 48}});
  const eddyline_image a{pair.a.pixels.data(), EDDYLINE_FLOAT32, 64, 48, 0};
  const eddyline_image b{pair.b.pixels.data(), EDDYLINE_FLOAT32, 64, 48, 0};
};

TEST_F(CInterface, TracksAreThoseOfTheEngine) {
  TrackEngine same(pair.a.size, {}, kCpu);
  for (const synth::Frame* frame : {&pair.a, &pair.b}) EXPECT_TRUE(same.push(frame->view()).empty());
  const std::vector<TrackPoint> expected = same.flush();
  ASSERT_GT(expected.size(), 100);

  const eddyline_piv_options options = piv_options();
  eddyline_engine* made = nullptr;
  ASSERT_EQ(eddyline_track_create(a.width, a.height, &options, &made), EDDYLINE_OK);
  const Handle engine(made, eddyline_engine_destroy);
  const eddyline_track_point* points = nullptr;
  std::int64_t count = 0;
  for (const eddyline_image* frame : {&a, &b, static_cast<const eddyline_image*>(nullptr)})
    ASSERT_EQ(eddyline_engine_track(made, frame, 1, &points, &count), EDDYLINE_OK);
  ASSERT_EQ(count, expected.size());
  EXPECT_EQ(points[count - 1].v, expected.back().v);
  EXPECT_EQ(points[count - 1].diameter, expected.back().diameter);

  const eddyline_field* field = nullptr;
  EXPECT_EQ(eddyline_engine_process(made, &a, &b, &field), EDDYLINE_INVALID_ARGUMENT);
  EXPECT_EQ(eddyline_engine_push(made, &a, &field), EDDYLINE_INVALID_ARGUMENT);
}

TEST_F(CInterface, AGapDelaysThePointsAndHasItsLimit) {
  const eddyline_piv_options options = piv_options();
  eddyline_engine* made = nullptr;
  EXPECT_EQ(eddyline_track_create_with_gap(a.width, a.height, &options, -1, &made), EDDYLINE_INVALID_ARGUMENT);
  ASSERT_EQ(eddyline_track_create_with_gap(a.width, a.height, &options, 1, &made), EDDYLINE_OK);
  const Handle engine(made, eddyline_engine_destroy);
  const eddyline_track_point* points = nullptr;
  std::int64_t count = 0;
  for (int frame = 0; frame < 4; ++frame) {
    ASSERT_EQ(eddyline_engine_track(made, &a, 1, &points, &count), EDDYLINE_OK);
    EXPECT_EQ(count > 0, frame == 3);
  }
  const eddyline_field* field = nullptr;
  EXPECT_EQ(eddyline_engine_process_next(made, &a, &field), EDDYLINE_INVALID_ARGUMENT);
}

TEST_F(CInterface, TheNextFrameGivesTheEnginesField) {
  PivEngine same(pair.a.size, {}, kCpu);
  same.process(pair.a.view(), pair.b.view());
  const Field& expected = same.process_next(pair.a.view());

  const eddyline_piv_options options = piv_options();
  eddyline_engine* made = nullptr;
  ASSERT_EQ(eddyline_piv_create(a.width, a.height, &options, &made), EDDYLINE_OK);
  const Handle engine(made, eddyline_engine_destroy);
  const eddyline_field* field = nullptr;
  EXPECT_EQ(eddyline_engine_process_next(made, &a, &field), EDDYLINE_INVALID_ARGUMENT);
  ASSERT_EQ(eddyline_engine_process(made, &a, &b, &field), EDDYLINE_OK);
  ASSERT_EQ(eddyline_engine_process_next(made, &a, &field), EDDYLINE_OK);
  EXPECT_THAT(expected.u, testing::ElementsAreArray(field->u, expected.u.size()));
}

TEST_F(CInterface, StereoFindsTheSheetAndTheThirdComponent) {
  constexpr Size kFrame{160, 128};
  synth::StereoScene scene({.size = kFrame}, synth::make_flow(FlowKind::kUniform, kFrame, 2, 1), 1);
  const std::array<synth::Frame, 4> frames = scene.next_pair();
  std::array<eddyline_image, 4> images{};
  for (int k = 0; k < 4; ++k) images[k] = {frames[k].pixels.data(), EDDYLINE_FLOAT32, kFrame.width, kFrame.height, 0};
  std::array<std::string, 2> texts;
  for (int k = 0; k < 2; ++k) texts[k] = to_json({kFrame, scene.cameras()[k].model});

  const eddyline_piv_options options = piv_options();
  eddyline_sheet_fit fit{};
  ASSERT_EQ(eddyline_find_sheet(texts[0].c_str(), texts[1].c_str(), 2, images.data(), &images[2], &options, &fit),
            EDDYLINE_OK);
  EXPECT_NEAR(fit.sheet.z, scene.truth().sheet.z, 5e-5);
  eddyline_rectification on{};
  eddyline_engine* made = nullptr;
  EXPECT_EQ(eddyline_stereo_create("{", texts[1].c_str(), nullptr, 0, &options, &on, &made), EDDYLINE_INVALID_ARGUMENT);
  ASSERT_EQ(eddyline_stereo_create(texts[0].c_str(), texts[1].c_str(), &fit.sheet, 0, &options, &on, &made),
            EDDYLINE_OK);
  const Handle engine(made, eddyline_engine_destroy);
  const eddyline_field* field = nullptr;
  ASSERT_EQ(eddyline_engine_process_stereo(made, 1, images.data(), &images[2], &field), EDDYLINE_OK);
  const int column = field->columns / 2;
  const int row = field->rows / 2;
  const Point3 truth = scene.displacement(on.x0 + on.scale * (field->x0 + column * field->spacing),
                                          on.y0 - on.scale * (field->y0 + row * field->spacing));
  EXPECT_NEAR(field->w[row * field->columns + column], truth[2] / on.scale, 0.15);

  EXPECT_EQ(eddyline_engine_learn_background_stereo(made, 1, images.data(), &images[2]), EDDYLINE_INVALID_ARGUMENT);
  EXPECT_THAT(eddyline_last_error(), testing::HasSubstr("5 or more pairs"));

  ASSERT_EQ(eddyline_engine_set_masks(made, nullptr, &images[2]), EDDYLINE_OK);  // nearly no pixel is zero
  ASSERT_EQ(eddyline_engine_process_stereo(made, 1, images.data(), &images[2], &field), EDDYLINE_OK);
  EXPECT_EQ(field->flag[row * field->columns + column], EDDYLINE_FLAG_MASKED);
}

TEST_F(CInterface, ALearntBackgroundIsThatOfTheEngine) {
  constexpr int kPairs = 6;
  std::vector<Pair> pairs;
  std::array<std::vector<eddyline_image>, 2> images;
  for (unsigned k = 0; k < kPairs; ++k) {
    pairs.push_back(particle_pair(FlowKind::kUniform, 2, {.size = pair.a.size, .seed = k}));
    add_background(pairs.back(), 0.2);
    images[0].push_back({pairs.back().a.pixels.data(), EDDYLINE_FLOAT32, a.width, a.height, 0});
    images[1].push_back({pairs.back().b.pixels.data(), EDDYLINE_FLOAT32, a.width, a.height, 0});
  }
  PivEngine same(pair.a.size, {}, kCpu);
  same.learn_background(kPairs, [&](int k) { return std::pair(pairs[k].a.view(), pairs[k].b.view()); });
  const Field& expected = same.process(pairs[0].a.view(), pairs[0].b.view());
  ASSERT_TRUE(expected.background_learnt);

  const eddyline_piv_options options = piv_options();
  eddyline_engine* made = nullptr;
  ASSERT_EQ(eddyline_piv_create(a.width, a.height, &options, &made), EDDYLINE_OK);
  const Handle engine(made, eddyline_engine_destroy);
  EXPECT_EQ(eddyline_engine_learn_background(made, kPairs, nullptr, nullptr), EDDYLINE_INVALID_ARGUMENT);
  ASSERT_EQ(eddyline_engine_learn_background(made, kPairs, images[0].data(), images[1].data()), EDDYLINE_OK);
  const eddyline_field* field = nullptr;
  ASSERT_EQ(eddyline_engine_process(made, images[0].data(), images[1].data(), &field), EDDYLINE_OK);
  EXPECT_THAT(expected.u, testing::ElementsAreArray(field->u, expected.u.size()));
}

TEST_F(CInterface, TheSelfTestCountsAndReports) {
  eddyline_piv_options options = piv_options();
  std::int32_t failures = -1;
  const char* report = nullptr;
  ASSERT_EQ(eddyline_self_test(&options, &failures, &report), EDDYLINE_OK);
  EXPECT_EQ(failures, 0);
  EXPECT_THAT(report, testing::AllOf(testing::StartsWith("cpu against"), testing::EndsWith("checks passed\n")));
  EXPECT_EQ(eddyline_self_test(&options, nullptr, nullptr), EDDYLINE_INVALID_ARGUMENT);
  options.backend = EDDYLINE_BACKEND_CUDA;
  options.device = 99;
  EXPECT_EQ(eddyline_self_test(&options, &failures, nullptr), EDDYLINE_BACKEND_ERROR);
  EXPECT_NE(failures, 0);
}

TEST_F(CInterface, ASpanGivesAFieldForEachPair) {
  const eddyline_piv_options options = piv_options();
  eddyline_engine* made = nullptr;
  ASSERT_EQ(eddyline_span_create(a.width, a.height, &options, 4, 1, &made), EDDYLINE_OK);
  const Handle engine(made, eddyline_engine_destroy);
  const std::array<const eddyline_image*, 6> frames{&a, &a, &a, &a, nullptr, nullptr};
  int fields = 0;
  for (const eddyline_image* frame : frames) {
    const eddyline_field* field = nullptr;
    ASSERT_EQ(eddyline_engine_push(made, frame, &field), EDDYLINE_OK);
    if (field == nullptr) continue;
    ++fields;
    const int middle = field->columns * (field->rows / 2) + field->columns / 2;
    EXPECT_NEAR(field->u[middle], 0, 0.001);
    EXPECT_NEAR(field->acceleration_x[middle], 0, 0.001);
  }
  EXPECT_EQ(fields, 3);
}

TEST_F(CInterface, OptionsMeanWhatTheSettingsDo) {
  eddyline_piv_options piv = piv_options();
  EXPECT_EQ(u_from(piv, eddyline_piv_create), measure(pair).u);
  piv.method = EDDYLINE_PIV_FFT;
  piv.fft_windows[0] = 32;
  piv.fft_windows[2] = 0;
  piv.fft_overlap = 0.75;
  piv.anchor = EDDYLINE_ANCHOR_FIRST;
  piv.roi = {4, 0, 56, 48};
  EXPECT_EQ(u_from(piv, eddyline_piv_create), measure(pair, {.method = PivMethod::kFft,
                                                             .roi = Region{4, 0, 56, 48},
                                                             .anchor = Anchor::kFirst,
                                                             .fft = {{32, 32}, 0.75}})
                                                  .u);

  eddyline_flow_options flow;
  ASSERT_EQ(eddyline_flow_options_init(&flow, sizeof flow, EDDYLINE_FLOW_ACCELERATED), EDDYLINE_OK);
  flow.backend = EDDYLINE_BACKEND_CPU;
  flow.scheme = EDDYLINE_SCHEME_SEMI_IMPLICIT;
  flow.max_iterations = 20;
  FlowSettings settings(FlowMethod::kAccelerated);
  settings.scheme = WaveScheme::kSemiImplicit;
  settings.max_iterations = 20;
  EXPECT_EQ(u_from(flow, eddyline_flow_create),
            FlowEngine(pair.a.size, settings, kCpu).process(pair.a.view(), pair.b.view()).u);
}

TEST_F(CInterface, FailuresAreCodesWithAMessage) {
  eddyline_engine* made = nullptr;
  const auto status_with = [&](int32_t eddyline_piv_options::*option, int32_t value) {
    eddyline_piv_options options = piv_options();
    options.*option = value;
    return eddyline_piv_create(64, 48, &options, &made);
  };
  EXPECT_EQ(status_with(&eddyline_piv_options::preset, 256), EDDYLINE_INVALID_ARGUMENT);
  EXPECT_EQ(status_with(&eddyline_piv_options::backend, -1), EDDYLINE_INVALID_ARGUMENT);
  const eddyline_piv_options blank{};
  EXPECT_EQ(eddyline_piv_create(64, 48, &blank, &made), EDDYLINE_INVALID_ARGUMENT);
  EXPECT_EQ(eddyline_flow_create(8, 8, nullptr, &made), EDDYLINE_INVALID_IMAGE);
  EXPECT_THAT(eddyline_last_error(), testing::HasSubstr("too small"));
  EXPECT_EQ(made, nullptr);

  ASSERT_EQ(status_with(&eddyline_piv_options::preset, EDDYLINE_PRESET_FAST), EDDYLINE_OK);
  const Handle engine(made, eddyline_engine_destroy);
  const eddyline_field* field = nullptr;
  EXPECT_EQ(eddyline_engine_process(made, &a, nullptr, &field), EDDYLINE_INVALID_ARGUMENT);
  EXPECT_STREQ(eddyline_last_error(), "frame b is NULL");
  for (const eddyline_image* mask : {&a, static_cast<const eddyline_image*>(nullptr)}) {  // noise leaves few zeros
    ASSERT_EQ(eddyline_engine_set_mask(made, mask), EDDYLINE_OK);
    ASSERT_EQ(eddyline_engine_process(made, &a, &b, &field), EDDYLINE_OK);
    EXPECT_EQ(field->flag[6 * field->columns + 4], mask != nullptr ? EDDYLINE_FLAG_MASKED : EDDYLINE_FLAG_MEASURED);
  }
  EXPECT_EQ(field->peak_ratio, nullptr);
  int32_t backend = -1;
  EXPECT_EQ(eddyline_engine_backend(made, &backend, nullptr, nullptr), EDDYLINE_OK);
  EXPECT_EQ(backend, EDDYLINE_BACKEND_CPU);
}

TEST_F(CInterface, StreamsAndEnsemblesGiveTheLibrarysFields) {
  std::vector<float> delivered;
  const auto keep = [](const eddyline_timed_field* result, void* user) {
    EXPECT_EQ(result->time_b, 2.5);
    static_cast<std::vector<float>*>(user)->assign(result->field->u, result->field->u + 16 * 12);
  };
  const eddyline_piv_options piv = piv_options();
  eddyline_stream_options options;
  ASSERT_EQ(eddyline_stream_options_init(&options, sizeof options), EDDYLINE_OK);
  options.pairing = EDDYLINE_PAIRING_PAIRS;
  eddyline_stream* stream = nullptr;
  ASSERT_EQ(eddyline_stream_create(64, 48, &piv, &options, keep, &delivered, &stream), EDDYLINE_OK);
  EXPECT_EQ(eddyline_stream_set_mask(stream, nullptr), EDDYLINE_OK);
  EXPECT_EQ(eddyline_stream_push(stream, &b, 0), EDDYLINE_OK);
  EXPECT_EQ(eddyline_stream_restart(stream), EDDYLINE_OK);
  for (const eddyline_image* frame : {&a, &b, &a}) EXPECT_EQ(eddyline_stream_push(stream, frame, 2.5), EDDYLINE_OK);
  EXPECT_EQ(eddyline_stream_finish(stream), EDDYLINE_OK);
  int64_t fields = 0;
  EXPECT_EQ(eddyline_stream_counts(stream, nullptr, &fields, nullptr), EDDYLINE_OK);
  eddyline_stream_destroy(stream);
  EXPECT_EQ(fields, 1);
  EXPECT_EQ(delivered, measure(pair).u);

  eddyline_engine* made = nullptr;
  ASSERT_EQ(eddyline_piv_create(64, 48, &piv, &made), EDDYLINE_OK);
  const Handle engine(made, eddyline_engine_destroy);
  const std::array firsts{a, a};
  const std::array seconds{b, b};
  const eddyline_field* field = nullptr;
  ASSERT_EQ(eddyline_engine_process_ensemble(made, 2, firsts.data(), seconds.data(), &field), EDDYLINE_OK);
  EXPECT_NEAR(field->u[100], delivered[100], 0.05);
}

TEST_F(CInterface, ThreadsHaveTheirOwnEnginesAndErrors) {
  eddyline_engine_set_mask(nullptr, nullptr);
  std::array<std::future<std::vector<float>>, 3> threads;
  for (auto& thread : threads) {
    thread = std::async(std::launch::async, [&] {
      EXPECT_STREQ(eddyline_last_error(), "");
      return u_from(piv_options(), eddyline_piv_create);
    });
  }
  for (auto& thread : threads) EXPECT_EQ(thread.get(), measure(pair).u);
  EXPECT_STREQ(eddyline_last_error(), "engine is NULL");
}

}  // namespace
}  // namespace eddyline::test
