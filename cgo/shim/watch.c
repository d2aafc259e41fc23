#include <stdio.h>
#include <string.h>

#include <libavutil/avstring.h>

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
    av_free(watch->root);
    av_free(watch);
}

static int is_interrupted(void *opaque)
{
    return atomic_load(&((ShimWatch *)opaque)->interrupted);
}

AVIOInterruptCB shim_watch_callback(ShimWatch *watch)
{
    return (AVIOInterruptCB){ is_interrupted, watch };
}

void shim_watch_interrupt(ShimWatch *watch)
{
    atomic_store(&watch->interrupted, 1);
}

void shim_watch_take_log(ShimWatch *watch, char *text)
{
    pthread_mutex_lock(&watch->lock);
    memcpy(text, watch->log, SHIM_LOG_SIZE);
    watch->log[0] = '\0';
    pthread_mutex_unlock(&watch->lock);
}

int shim_watch_skipped(ShimWatch *watch)
{
    return atomic_load(&watch->skipped);
}

ShimWatch *shim_watch_of(void *source)
{
    const AVFormatContext *s = source;

    if (!s || s->av_class != avformat_get_class() || s->interrupt_callback.callback != is_interrupted)
        return NULL;
    return s->interrupt_callback.opaque;
}

/* The demuxers of HLS and DASH go on past a segment that they cannot have, and these warnings are the only sign of it. */
static int tells_of_skip(const char *format)
{
    return strstr(format, "failed too many times, skipping") || strstr(format, "segments ahead, expired") ||
           av_strstart(format, "Failed to open fragment", NULL);
}

static void route_log(void *source, int level, const char *format, va_list args)
{
    /* The NUT demuxer tells that it steps over damage only when it is debugged. */
    int is_error     = level <= AV_LOG_ERROR || av_strstart(format, "syncing from", NULL);
    ShimWatch *watch = is_error || level <= AV_LOG_WARNING ? shim_watch_of(source) : NULL;

    if (watch && tells_of_skip(format))
        atomic_fetch_add(&watch->skipped, 1);
    if (watch && is_error) {
        va_list copy;

        va_copy(copy, args);
        pthread_mutex_lock(&watch->lock);
        if (!watch->log[0] || av_strstart(watch->log, SHIM_NO_FRAGMENT, NULL))
            vsnprintf(watch->log, SHIM_LOG_SIZE, format, copy);
        pthread_mutex_unlock(&watch->lock);
        va_end(copy);
    }
    av_log_default_callback(source, level, format, args);
}

void shim_install_log(void)
{
    av_log_set_callback(route_log);
}
