package goruntime

// In a build with cgo, pebble takes its cache and memtables from the C allocator.
// glibc gives each thread an arena that keeps what is freed in it, and goroutines
// move from thread to thread, so a quiet node's memory would creep. The limit
// must be set before Go starts its threads.

/*
#include <malloc.h>

__attribute__((constructor)) static void use_one_arena(void) {
#ifdef M_ARENA_MAX
	mallopt(M_ARENA_MAX, 1);
#endif
}
*/
import "C"
