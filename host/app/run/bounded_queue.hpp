// A short queue from one thread to another.
#pragma once

#include <condition_variable>
#include <deque>
#include <memory>
#include <mutex>
#include <optional>

namespace eddyline::app {

template <class Item>
class BoundedQueue {
 public:
  /// Waits for room. False if the queue is closed.
  bool push(Item item) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return closed_ || items_.size() < kCapacity; });
    if (closed_) return false;
    items_.push_back(std::move(item));
    changed_.notify_all();
    return true;
  }

  /// Waits for an item. Nothing once the queue is closed and empty.
  std::optional<Item> pop() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return closed_ || !items_.empty(); });
    if (items_.empty()) return std::nullopt;
    std::optional<Item> item = std::move(items_.front());
    items_.pop_front();
    changed_.notify_all();
    return item;
  }

  /// Closes the queue when it goes, so that the other end does not wait for a thread that has failed.
  auto closer() {
    const auto close = [](BoundedQueue* queue) {
      const std::lock_guard lock(queue->mutex_);
      queue->closed_ = true;
      queue->changed_.notify_all();
    };
    return std::unique_ptr<BoundedQueue, decltype(close)>(this, close);
  }

 private:
  static constexpr std::size_t kCapacity = 2;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<Item> items_;
  bool closed_ = false;
};

}  // namespace eddyline::app
