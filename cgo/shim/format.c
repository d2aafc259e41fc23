#include <string.h>

#include <libavutil/opt.h>

#include "shim.h"

int shim_is_format_option(const char *name)
{
    const AVClass *class = avformat_get_class();

    return av_opt_find(&class, name, NULL, 0, AV_OPT_SEARCH_FAKE_OBJ) != NULL;
}

int shim_copy_chapters(AVFormatContext *to, const AVFormatContext *from)
{
    if (!from->nb_chapters)
        return 0;
    to->chapters = av_calloc(from->nb_chapters, sizeof(*to->chapters));
    if (!to->chapters)
        return AVERROR(ENOMEM);

    for (unsigned i = 0; i < from->nb_chapters; i++) {
        AVChapter *chapter = av_memdup(from->chapters[i], sizeof(*chapter));
        int ret;

        if (!chapter)
            return AVERROR(ENOMEM);
        chapter->metadata               = NULL;
        to->chapters[to->nb_chapters++] = chapter;
        if ((ret = av_dict_copy(&chapter->metadata, from->chapters[i]->metadata, 0)) < 0)
            return ret;
    }
    return 0;
}

int shim_make_attachment(AVStream *to, const AVStream *from)
{
    const AVPacket *picture = &from->attached_pic;
    AVCodecParameters *par  = to->codecpar;

    av_freep(&par->extradata);
    par->extradata_size = 0;
    par->extradata      = av_mallocz((size_t)picture->size + AV_INPUT_BUFFER_PADDING_SIZE);
    if (!par->extradata)
        return AVERROR(ENOMEM);
    memcpy(par->extradata, picture->data, picture->size);
    par->extradata_size = picture->size;
    par->codec_type     = AVMEDIA_TYPE_ATTACHMENT;
    to->disposition    &= ~AV_DISPOSITION_ATTACHED_PIC;
    return 0;
}

int shim_open_discard(AVFormatContext *s)
{
    int ret = avio_open_dyn_buf(&s->pb);

    if (ret >= 0)
        s->pb->seekable = AVIO_SEEKABLE_NORMAL;
    return ret;
}

void shim_close_discard(AVFormatContext *s)
{
    uint8_t *written;

    avio_close_dyn_buf(s->pb, &written);
    av_free(written);
    s->pb = NULL;
}
