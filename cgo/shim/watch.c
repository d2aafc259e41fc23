#define _XOPEN_SOURCE 700 /* for realpath */

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include <libavutil/avstring.h>

#include "shim.h"

struct ShimWatch {
    atomic_int interrupted;
    atomic_int strayed; /* the input has named something outside root */
    char *root;
    pthread_mutex_t lock; /* guards log */
    char log[SHIM_LOG_SIZE];
};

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

/* A context is ours if it has our interrupt callback, which the contexts inside HLS and DASH inherit. */
static ShimWatch *watch_of(void *source)
{
    const AVFormatContext *s = source;

    if (!s || s->av_class != avformat_get_class() || s->interrupt_callback.callback != is_interrupted)
        return NULL;
    return s->interrupt_callback.opaque;
}

static void route_log(void *source, int level, const char *format, va_list args)
{
    ShimWatch *watch = level <= AV_LOG_ERROR ? watch_of(source) : NULL;

    if (watch) {
        va_list copy;

        va_copy(copy, args);
        pthread_mutex_lock(&watch->lock);
        if (!watch->log[0])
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

/* Returns the URL of a plain file that really is under root, or NULL. */
static char *file_under(const char *root, const char *path)
{
    struct stat info;
    char *real = realpath(path, NULL), *url = NULL;

    if (real && av_strstart(real, root, NULL) && !stat(real, &info) && S_ISREG(info.st_mode))
        url = av_asprintf("file:%s", real);
    free(real);
    return url;
}

/* Returns a copy of a URL that begins with root and does not climb out of it, or NULL. */
static char *url_under(const char *root, const char *url)
{
    const char *rest;

    return av_strstart(url, root, &rest) && !strstr(rest, "..") && !av_stristr(rest, "%2e") ? av_strdup(url) : NULL;
}

/* Opens only what is under the watch's root, which is a folder or the start of a URL. */
static int open_confined(AVFormatContext *s, AVIOContext **pb, const char *url, int flags, AVDictionary **options)
{
    ShimWatch *watch = watch_of(s);
    const char *path = url;
    char *allowed = NULL;
    struct stat info;
    int ret;

    av_strstart(url, "file:", &path);
    if (!strstr(path, "://") && stat(path, &info) && errno == ENOENT)
        return AVERROR(ENOENT);
    if (watch && !(flags & AVIO_FLAG_WRITE))
        allowed = watch->root[0] == '/' ? file_under(watch->root, path) : url_under(watch->root, url);
    if (!allowed) {
        if (watch)
            atomic_store(&watch->strayed, 1);
        return AVERROR(EACCES);
    }
    if (options)
        av_dict_set(options, "protocol_whitelist", NULL, 0);
    ret = avio_open2(pb, allowed, flags, &s->interrupt_callback, options);
    av_free(allowed);
    return ret;
}

int shim_watch_confine(ShimWatch *watch, AVFormatContext *s, const char *root)
{
    /* A demuxer that opens files without asking its context, as concat does, is left with no protocol. */
    watch->root           = av_strdup(root);
    s->protocol_whitelist = av_strdup("none");
    s->io_open            = open_confined;
    return watch->root && s->protocol_whitelist ? 0 : AVERROR(ENOMEM);
}

int shim_watch_strayed(ShimWatch *watch)
{
    return atomic_load(&watch->strayed);
}
