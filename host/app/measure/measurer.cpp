#include "app/measure/measurer.hpp"

#include <map>

namespace eddyline::app {

void teach(const Measurers& measurers, Source& source) {
  if (!source.can_teach_background()) return;
  std::mutex reading;
  std::map<int, Loaded> kept;
  const Sample sample = [&](int pair) -> const Loaded& {
    const std::lock_guard lock(reading);
    for (int k = 0; !kept.contains(pair); ++k) {
      try {
        kept.emplace(pair, source.load((pair + k) % source.pairs()));
      } catch (const io::FileError&) {  // it is reported when it is to be measured
        if (k + 1 == source.pairs()) throw;
      }
    }
    return kept.at(pair);
  };
  const auto learn = [&](Measurer* measurer) { measurer->learn(source.pairs(), sample); };
  std::vector<std::future<void>> others;
  for (std::size_t k = 1; k < measurers.size(); ++k) others.push_back(std::async(learn, measurers[k].get()));
  learn(measurers[0].get());
  for (std::future<void>& other : others) other.get();
}

Field per_usual_interval(Field field, double stretch) {
  if (stretch == 1) return field;
  for (const auto array : {&Field::u, &Field::v, &Field::w, &Field::sigma_u, &Field::sigma_v, &Field::sigma_w}) {
    for (float& value : field.*array) value = static_cast<float>(value / stretch);
  }
  return field;
}

}  // namespace eddyline::app
