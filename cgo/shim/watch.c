#include "watch.h"

ShimWatch *shim_watch_new(void)
{
    ShimWatch *watch = av_mallocz(sizeof(*watch));

    if (watch && pthread_mutex_init(&watch->lock, NULL))
        av_freep(&watch);
    return watch;
}

void shim_watch_free(ShimWatch *watch)
{
    pthread_mutex_destroy(&watch->lock);
    av_free(watch);
}

/* FFmpeg's protocols ask this before each read or write, and while they wait. */
static int is_interrupted(void *opaque)
{
    ShimWatch *watch = opaque;

    atomic_fetch_add(&watch->io_count, 1);
    return atomic_load(&watch->interrupted) || shim_watch_polls_oversize(watch);
}

unsigned shim_watch_io_count(ShimWatch *watch)
{
    return atomic_load(&watch->io_count);
}

AVIOInterruptCB shim_watch_callback(ShimWatch *watch)
{
    return (AVIOInterruptCB){ is_interrupted, watch };
}

void shim_watch_interrupt(ShimWatch *watch, int interrupted)
{
    atomic_fetch_add(&watch->interrupted, interrupted ? 1 : -1);
}

int shim_watch_take_missed(ShimWatch *watch)
{
    return atomic_exchange(&watch->missed, 0);
}

static ShimWatch *watch_behind(const AVIOInterruptCB *callback)
{
    return callback && callback->callback == is_interrupted ? callback->opaque : NULL;
}

ShimWatch *shim_watch_of(void *source)
{
    const AVFormatContext *s = source;

    return s && s->av_class == avformat_get_class() ? watch_behind(&s->interrupt_callback) : NULL;
}
