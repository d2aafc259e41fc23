#define _XOPEN_SOURCE 700 /* for realpath */

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include <libavutil/avstring.h>

#include "watch.h"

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
    ShimWatch *watch = shim_watch_of(s);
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
