/* Preloaded into a run, it sends the signal SIGNAL_NUMBER as the run opens the file SIGNAL_FILE for the first time once
 * SIGNAL_AFTER exists. So a test stops the run at a known pair, however quick either of them is. */
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int open(const char* path, int flags, ...) {
  va_list more;
  va_start(more, flags);
  const mode_t mode = (flags & O_CREAT) != 0 ? va_arg(more, mode_t) : 0;
  va_end(more);
  static int sent = 0;
  if (strcmp(path, getenv("SIGNAL_FILE")) == 0 && access(getenv("SIGNAL_AFTER"), F_OK) == 0 && sent++ == 0)
    raise((int)strtol(getenv("SIGNAL_NUMBER"), NULL, 10));
  return openat(AT_FDCWD, path, flags, mode);
}
