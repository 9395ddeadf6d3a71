#include "run/cluster.hpp"

#include <cstdlib>

#include "eddyline/error.hpp"
#include "io/module.hpp"

namespace eddyline::run {

std::unique_ptr<Cluster> join_cluster() {
  long launched = 1;
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"}) {
    const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): no other thread runs yet
    if (value == nullptr) continue;
    launched = std::strtol(value, nullptr, 10);
    break;
  }
  if (launched <= 1) return std::make_unique<Cluster>();
  std::unique_ptr<Cluster> cluster(
      io::load_function<JoinMpi>("libeddyline_mpi.so", "eddyline_join_mpi", "running on several ranks")());
  if (cluster->size() != launched) {
    throw Error(std::to_string(launched) + " processes were started, but MPI joins " + std::to_string(cluster->size()) +
                "; with srun, give --mpi=pmix");
  }
  return cluster;
}

}  // namespace eddyline::run
