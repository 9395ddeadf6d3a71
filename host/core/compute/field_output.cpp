#include "core/compute/field_output.hpp"

namespace eddyline {

void FieldOutput::reserve(Field& field) {
  field.grid = grid_;
  reserve(field.flag, grid_.size());
  for (const auto& [channel, array] : arrays_) reserve(field.*array, grid_.size());
}

void FieldOutput::publish(Transfer& transfer, const In& result, const Mask& masked, Field& field) const {
  const auto view_of = [&]<class Element, class T>(std::vector<T>& array, std::type_identity<Element>) {
    static_assert(sizeof(Element) == sizeof(T));
    array.resize(grid_.size());
    auto* data = static_cast<Element*>(transfer.bound_for(array.data(), array.size() * sizeof(T)));
    return kernels::View<Element>{data, grid_.columns, grid_.rows, 1, grid_.columns};
  };
  executor_.launch_each(static_cast<int>(arrays_.size()), [&](int k) {
    const auto [channel, array] = arrays_[k];
    return kernels::Publish{view_of(field.*array, std::type_identity<float>()), result.slice(channel), masked};
  });
  executor_.launch(kernels::PublishFlags{view_of(field.flag, std::type_identity<std::uint8_t>()),
                                         result.slice(flag_channel_), masked});
}

void FieldOutput::swap(Field& one, Field& other) const {
  one.flag.swap(other.flag);
  for (const auto& [channel, array] : arrays_) (one.*array).swap(other.*array);
}

}  // namespace eddyline
