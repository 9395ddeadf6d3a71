// A job on a thread of its own, which goes on whether or not a page is looking.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <future>
#include <memory>
#include <mutex>

#include "app/observer.hpp"
#include "io/results/stored.hpp"

namespace eddyline::app {

/// What a job has told its observer.
struct TaskState {
  enum Status : std::uint8_t { kIdle, kRunning, kDone, kCancelled, kFailed, kWouldReplace };
  Status status = kIdle;
  std::string output;
  std::string product;  // a file to look at: a figure, the picture of a calibration, or a run's report
  std::string command;  // that repeats it
  std::string stage;
  std::size_t done = 0;
  std::size_t total = 0;
  std::vector<std::pair<std::string, std::string>> facts;
  std::vector<Advice> advice;
  std::vector<std::string> warnings;
  std::string error;  // with kWouldReplace, the first file that is in the way
  std::string code;   // of the error
  std::vector<std::string> in_the_way;
  bool has_skipped = false;
  std::shared_ptr<const io::Stored> mean;
  int averaged = 0;  // pairs in the mean
};

class Task final : public Observer {
 public:
  Task() = default;
  /// Cancels the job, and waits until it has kept what it finished.
  ~Task() override;
  Task(const Task&) = delete;
  Task& operator=(const Task&) = delete;

  /// Takes the names from `first`. Throws InvalidArgument while the last job is running.
  void start(TaskState first, std::function<void(Observer&)> job);
  void cancel() { cancelled_ = true; }
  TaskState state() const;

 private:
  void fact(const std::string& label, const std::string& text) override;
  void advice(const Advice& advice) override;
  void warning(const std::string& text) override;
  void skipped(const std::string& text) override;
  void progress(const std::string& task, std::size_t done, std::size_t pairs) override;
  void statistics(int pairs, const std::function<Table()>& so_far) override;
  bool cancelled() override { return cancelled_; }
  void end(TaskState::Status status, const std::string& error = "", const std::string& code = "",
           const std::vector<std::string>& in_the_way = {});

  mutable std::mutex mutex_;
  TaskState state_;
  std::chrono::steady_clock::time_point next_mean_;
  std::atomic<bool> cancelled_ = false;
  std::future<void> thread_;
};

}  // namespace eddyline::app
