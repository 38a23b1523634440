// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_tags.h"
#include "sample_pace.h"
#include "streams.h"
#include "waiting.h"
#include "wav_header.h"

#include <gnuradio/pmstsk/wav_writer.h>

#include <pmstsk/interleave.h>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <climits>
#include <map>
#include <system_error>

namespace gr::pmstsk
{

class wav_writer_impl : public wav_writer
{
public:
    wav_writer_impl(int descriptor, const wav_format &format, bool always_rf64)
        : gr::sync_block("wav_writer", float_ports(int(format.channels)), no_ports()),
          d_descriptor(::fcntl(descriptor, F_DUPFD_CLOEXEC, 0)), d_format(format),
          d_always_rf64(always_rf64), d_start(file_position(d_descriptor)),
          // A pipe that is writable at all takes PIPE_BUF bytes without blocking.
          d_most_rows(is_file() ? 8192 : std::max(1, int(PIPE_BUF / format.row_bytes()))),
          d_samples(size_t(d_most_rows) * format.channels),
          d_bytes(d_most_rows * format.row_bytes())
    {
        checked(pmstsk_choose_vector_kernels, &d_kernels);
        d_pace.set_rate(format.rate);
        const std::string header =
            is_file() ? format.header(0, always_rf64) : format.endless_header();
        if (is_file() && ::ftruncate(d_descriptor, d_start) < 0)
            d_error = errno;
        put(header.data(), header.size());
    }

    ~wav_writer_impl() override { ::close(d_descriptor); }

    uint64_t written() const override { return d_written; }

    int error_number() const override { return d_error; }

    bool start() override
    {
        d_is_idle = false;
        return true;
    }

    int work(int available, gr_vector_const_void_star &inputs, gr_vector_void_star &) override
    {
        wait_for_descriptor(d_descriptor, POLLOUT);
        const int count = take(std::min(available, d_most_rows));
        put(encode(float_inputs(inputs), count), count * d_format.row_bytes());
        if (is_file())
            update_header(d_written + count);
        if (d_error == EPIPE) // the reader has seen enough, which is no fault to log
            return WORK_DONE;
        if (d_error)
            return end_on_error(d_logger, std::system_error(d_error, std::generic_category(),
                                                            "cannot write the WAV file"));
        d_written += count;
        return count;
    }

private:
    static constexpr off_t in_sequence = -1;

    // `in_sequence` for what cannot be rewritten: a pipe, a device, or a file opened to append.
    static off_t file_position(int descriptor)
    {
        struct stat status = {};
        if (::fstat(descriptor, &status) < 0 || !S_ISREG(status.st_mode) ||
            ::fcntl(descriptor, F_GETFL) & O_APPEND)
            return in_sequence;
        return ::lseek(descriptor, 0, SEEK_CUR);
    }

    bool is_file() const { return d_start != in_sequence; }

    // Interleaves `count` samples of each channel, and returns them in the file's format.
    const void *encode(const float *const *channels, int count)
    {
        d_kernels.join(channels, int(d_format.channels), count, d_samples.data());
        if (d_format.is_float)
            return d_samples.data();
        pmstsk_encode_pcm(d_samples.data(), size_t(count) * d_format.channels,
                          int(d_format.sample_bytes), d_bytes.data());
        return d_bytes.data();
    }

    // Writes all the bytes, or sets d_error. After an error it does nothing.
    void put(const void *data, size_t size, off_t position = in_sequence)
    {
        for (size_t done = 0; done < size && !d_error;) {
            const char *rest = static_cast<const char *>(data) + done;
            const ssize_t taken =
                position == in_sequence
                    ? ::write(d_descriptor, rest, size - done)
                    : ::pwrite(d_descriptor, rest, size - done, position + off_t(done));
            if (taken >= 0)
                done += taken;
            else if (errno != EINTR && errno != EAGAIN)
                d_error = errno;
        }
    }

    void update_header(uint64_t rows)
    {
        const std::string header = d_format.header(rows, d_always_rf64);
        // RIFF pads a chunk of odd size with a zero, which the next samples overwrite.
        const uint64_t data_bytes = rows * d_format.row_bytes();
        put("", data_bytes % 2, d_start + off_t(header.size() + data_bytes));
        put(header.data(), header.size(), d_start);
    }

    // How many of the next `count` samples to write now. It waits if they are idle light.
    int take(int count)
    {
        for (const gr::tag_t &tag : tags_on_input(*this, 0, count)) {
            if (tag.key != tag_keys().idle)
                continue;
            if (const int ahead = int(tag.offset - nitems_read(0)); ahead > 0)
                count = std::min(count, ahead);
            else
                d_is_idle = pmt::is_true(tag.value);
        }
        return d_is_idle ? d_pace.take(count) : count;
    }

    const int d_descriptor;
    const wav_format d_format;
    const bool d_always_rf64;
    const off_t d_start;   // where the header is in a file
    const int d_most_rows; // in one call of work(); a row is one sample of each channel
    pmstsk_vector_kernels d_kernels = {};
    std::vector<float> d_samples;
    std::vector<uint8_t> d_bytes;
    std::atomic<uint64_t> d_written = 0;
    std::atomic<int> d_error = 0;
    sample_pace d_pace;
    bool d_is_idle = false;
};

wav_writer::sptr wav_writer::make(int descriptor, int channels, int64_t rate,
                                  const std::string &sample_type, bool always_rf64)
{
    const std::map<std::string, unsigned> widths{
        {"int16", 2}, {"int24", 3}, {"int32", 4}, {"float32", 4}};
    if (!widths.count(sample_type))
        throw std::invalid_argument("sample_type is " + sample_type +
                                    "; it must be int16, int24, int32 or float32");
    if (::fcntl(descriptor, F_GETFD) < 0 || channels < 1 || channels > 1024 || rate < 1)
        throw std::invalid_argument(
            "it needs an open descriptor, 1 to 1024 channels and a positive rate");
    const wav_format format{unsigned(channels), unsigned(rate), widths.at(sample_type),
                            sample_type == "float32"};
    // The header states the bytes a second in 32 bits.
    if (const uint64_t most = UINT32_MAX / format.row_bytes(); uint64_t(rate) > most)
        throw std::invalid_argument("rate is too high for a WAV header, which can state at most " +
                                    std::to_string(most) + " samples a second for " +
                                    std::to_string(channels) + " x " + sample_type +
                                    "; lower it, or write .csv, .mat or .sigmf with pmstsk send");
    return gnuradio::make_block_sptr<wav_writer_impl>(descriptor, format, always_rf64);
}

} // namespace gr::pmstsk
