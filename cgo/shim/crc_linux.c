#include <libavutil/crc.h>

#include "_cgo_export.h"

/* Below this size, the call into Go costs more than it saves. */
enum { LEAST_FOR_GO = 4096 };

uint32_t __real_av_crc(const AVCRC *table, uint32_t crc, const uint8_t *data, size_t size);

uint32_t __wrap_av_crc(const AVCRC *table, uint32_t crc, const uint8_t *data, size_t size)
{
    if (size >= LEAST_FOR_GO && table == av_crc_get_table(AV_CRC_32_IEEE_LE))
        return shimCRC32(crc, (uint8_t *)data, size);
    return __real_av_crc(table, crc, data, size);
}
