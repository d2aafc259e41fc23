# shellcheck shell=bash disable=SC2154 # lib.sh sets cache
# What our builds of FFmpeg have in common. Source lib.sh first.

# Autodetection is off, so that the result does not depend on what else a machine has installed.
# Demuxers, muxers, parsers, protocols and bitstream filters are all on by default.
# The decoders are those that picture matching needs, and that probing needs to learn a stream's size or sample rate.
# shellcheck disable=SC2034 # the scripts that source this one use it
ffmpeg_flags=(
	--disable-autodetect --disable-doc --disable-debug --disable-shared --enable-static --enable-pic
	--enable-pthreads --enable-zlib --enable-gnutls --enable-libsrt --enable-libxml2 --enable-libdav1d
	--disable-devices --disable-hwaccels --disable-encoders --disable-filters --disable-decoders
	'--enable-decoder=h264,hevc,mpeg1video,mpeg2video,mpeg4,h263,vc1,vp8,vp9,av1,prores,dnxhd,dvvideo,rawvideo'
	'--enable-decoder=libdav1d,ffv1,jpeg2000,v210,mjpeg,png,bmp,gif,webp'
	'--enable-decoder=aac,aac_latm,ac3,eac3,mp1,mp2,mp3,dca,truehd,mlp,opus,vorbis,flac,alac,s302m,amrnb,amrwb'
	'--enable-decoder=wmav2,nellymoser,pcm_*,adpcm_ima_wav,adpcm_ima_qt,adpcm_ms'
	'--enable-decoder=dvbsub,dvdsub,pgssub,ass,ssa,subrip,movtext,webvtt'
)

# The path then leads to another FFmpeg's prefix, whose zlib or x264 must not get into the builds that we keep.
[ "${FFMPEG:-}" != system ] || unset PKG_CONFIG_PATH

need_ffmpeg_tools() {
	need cc=gcc make=make xz=xz-utils pkg-config=pkg-config \
		pc:zlib=zlib1g-dev pc:gnutls=libgnutls28-dev pc:srt=libsrt-gnutls-dev pc:libxml-2.0=libxml2-dev \
		pc:dav1d=libdav1d-dev
	case $(uname -m) in x86_64 | i?86) need nasm=nasm ;; esac
}

# ffmpeg_key TARBALL TEXT... names a cache entry by FFmpeg's version and by all else that shapes the build.
ffmpeg_key() {
	local name
	name=$(basename "$1" .tar.xz)
	shift
	echo "$name-$(printf '%s\n' "$(uname -sm)" "$@" | short_hash)"
}

# unpack_ffmpeg TARBALL DIR
unpack_ffmpeg() {
	rm -rf "$2"
	mkdir -p "$2"
	tar -xf "$1" -C "$2" --strip-components=1
}

# quietly LOG COMMAND... shows the command's output only if it fails.
quietly() {
	local log=$1
	shift
	"$@" >>"$log" 2>&1 || failed "$log" "$1"
}

# failed LOG NAME
failed() {
	tail -n 30 "$1" >&2
	die "$2 failed; the whole log is $1"
}

cores() { getconf _NPROCESSORS_ONLN; }

# compile TREE ARGUMENT... runs make quietly, and says every twenty seconds how far it has come.
# Most files are the same in both of our builds once they are preprocessed, and ccache has those compiled only once.
compile() {
	local tree=$1 log=$1/build.log total
	shift
	! present apt-get || (need ccache=ccache) || say "going on without ccache, which only saves time"
	local -x PATH=/usr/lib/ccache:$PATH CCACHE_DIR=$cache/objects CCACHE_NODIRECT=1
	total=$(MAKEFLAGS='' make -C "$tree" -n V=1 "$@" 2>/dev/null | grep -cE -- ' -o [^ ]+\.o ' || true)
	MAKEFLAGS='' make -C "$tree" -j"$(cores)" "$@" 2>&1 | tee -a "$log" | {
		local line count=0 told=$SECONDS
		while read -r line; do
			[[ $line =~ ^(CC|CXX|AS|X86ASM)[[:space:]] ]] && ((++count)) && ((SECONDS - told >= 20)) || continue
			say "compiled $count of about $total files"
			told=$SECONDS
		done
	} || failed "$log" make
}
