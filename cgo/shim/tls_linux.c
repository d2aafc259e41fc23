/*
 * FFmpeg 7.1 checks no certificate unless it is told to, and RTSP, concat lists and encrypted HLS have no way to tell
 * it. Where FFmpeg is static, the linker sends every connection that one of its protocols or formats makes
 * through here.
 */
#include <string.h>

#include <libavutil/avstring.h>

#include "watch.h"

__attribute__((weak))
int __real_ffurl_open_whitelist(void **connection, const char *url, int flags, const AVIOInterruptCB *callback,
                                AVDictionary **options, const char *allowed, const char *denied, void *parent);

int shim_sees_connections(void)
{
    return __real_ffurl_open_whitelist != NULL;
}

int __wrap_ffurl_open_whitelist(void **connection, const char *url, int flags, const AVIOInterruptCB *callback,
                                AVDictionary **options, const char *allowed, const char *denied, void *parent)
{
    ShimWatch *watch = shim_watch_behind(callback), *outer = shim_watch_enter(watch);
    AVDictionary *none = NULL;
    int ret            = 0;

    if (watch && av_strstart(url, "tls://", NULL)) {
        options = options ? options : &none;
        if (!av_dict_get(*options, "listen", NULL, 0) && !strstr(url, "?listen"))
            ret = av_dict_copy(options, watch->tls, AV_DICT_DONT_OVERWRITE);
    }
    if (ret >= 0)
        ret = __real_ffurl_open_whitelist(connection, url, flags, callback, options, allowed, denied, parent);
    av_dict_free(&none);
    shim_watch_enter(outer);
    return ret;
}
