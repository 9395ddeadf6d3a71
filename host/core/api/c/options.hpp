// The settings that C's option structs stand for. NULL options give the defaults.
#pragma once

#include "eddyline/eddyline.h"
#include "eddyline/flow.hpp"
#include "eddyline/stream.hpp"

namespace eddyline::c {

template <class Settings>
struct Chosen {
  Settings settings;
  Compute compute;
};

Chosen<PivSettings> chosen_by(const eddyline_piv_options* options);
Chosen<FlowSettings> chosen_by(const eddyline_flow_options* options);
StreamSettings settings_of(const eddyline_stream_options* options);

}  // namespace eddyline::c
