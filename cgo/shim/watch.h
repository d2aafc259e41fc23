#ifndef MISPSTAMP_WATCH_H
#define MISPSTAMP_WATCH_H

#include <pthread.h>
#include <stdatomic.h>

#include "shim.h"

struct ShimWatch {
    atomic_int interrupted;
    atomic_int strayed; /* the input has named something outside root */
    atomic_int skipped; /* segments of a playlist that could not be opened */
    char *root;
    pthread_mutex_t lock; /* guards log */
    char log[SHIM_LOG_SIZE];
};

/*
 * Returns the watch of whatever logs a message, or NULL. A context is ours if it has our interrupt callback, which the
 * contexts inside HLS and DASH inherit.
 */
ShimWatch *shim_watch_of(void *source);

#endif
