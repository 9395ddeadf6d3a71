#include "app/workbench/task.hpp"

#include "app/outputs.hpp"
#include "core/base/checks.hpp"

namespace eddyline::app {

Task::~Task() {
  cancel();
  if (thread_.valid()) thread_.wait();
}

void Task::start(TaskState first, std::function<void(Observer&)> job) {
  const std::lock_guard lock(mutex_);
  require(state_.status != TaskState::kRunning, "the last one is still running; wait for it, or cancel it");
  state_ = std::move(first);
  state_.status = TaskState::kRunning;
  cancelled_ = false;
  next_mean_ = {};
  thread_ = std::async(std::launch::async, [this, job = std::move(job)] {
    try {
      job(*this);
      end(TaskState::kDone);
    } catch (const Cancelled&) {
      end(TaskState::kCancelled);
    } catch (const AlreadyThere& error) {
      end(TaskState::kWouldReplace, error.paths()[0], error.code, error.paths());
    } catch (const std::exception& error) {
      end(TaskState::kFailed, error.what(), code_of(error));
    }
  });
}

TaskState Task::state() const {
  const std::lock_guard lock(mutex_);
  return state_;
}

void Task::end(TaskState::Status status, const std::string& error, const std::string& code,
               const std::vector<std::string>& in_the_way) {
  const std::lock_guard lock(mutex_);
  std::tie(state_.status, state_.error, state_.code, state_.in_the_way) = std::tie(status, error, code, in_the_way);
}

void Task::fact(const std::string& label, const std::string& text) {
  const std::lock_guard lock(mutex_);
  if (label == "report") state_.product = text;
  state_.facts.emplace_back(label, text);
}

void Task::advice(const Advice& advice) {
  const std::lock_guard lock(mutex_);
  state_.advice.push_back(advice);
}

void Task::warning(const std::string& text) {
  constexpr std::size_t kMostListed = 20;  // a run's report lists every pair that was skipped
  const std::lock_guard lock(mutex_);
  if (state_.warnings.size() <= kMostListed)
    state_.warnings.push_back(state_.warnings.size() < kMostListed ? text : "There are more warnings.");
}

void Task::skipped(const std::string& text) {
  warning(text);
  const std::lock_guard lock(mutex_);
  state_.has_skipped = true;
}

void Task::progress(const std::string& task, std::size_t done, std::size_t pairs) {
  const std::lock_guard lock(mutex_);
  std::tie(state_.stage, state_.done, state_.total) = std::tie(task, done, pairs);
}

void Task::statistics(int pairs, const std::function<Table()>& so_far) {
  constexpr std::chrono::milliseconds kInterval{400};
  const auto now = std::chrono::steady_clock::now();
  if (const std::lock_guard lock(mutex_); now < next_mean_ && state_.done + 1 < state_.total) return;
  next_mean_ = now + kInterval;
  Table table = so_far();
  auto mean = std::make_shared<io::Stored>(io::Stored{{}, table.units});
  mean->field.grid = table.grid;
  mean->field.flag = std::move(table.flag);
  for (Column& column : table.columns) mean->columns[column.name] = std::move(column.values);
  mean->convert();
  const std::lock_guard lock(mutex_);
  state_.mean = std::move(mean);
  state_.averaged = pairs;
}

}  // namespace eddyline::app
