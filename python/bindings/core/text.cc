// SPDX-License-Identifier: GPL-3.0-or-later
// Tables of numbers to and from delimited text, for captures in CSV files.
#include "glue.h"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <optional>
#include <string_view>

// A double needs at most 17 digits. With a sign, a point and an exponent, they take 24 characters.
constexpr int MOST_DIGITS = 17, MOST_CELL_CHARACTERS = 24;

// One line for each row, with commas between its cells. Column c is written as printf's %g would
// write it with a precision of digits[c].
static py::bytes format_rows(const array<double> &rows, const std::vector<int> &digits)
{
    require(rows.ndim() == 2 && size_t(rows.shape(1)) == digits.size() && !digits.empty(),
            "digits must have an entry for each column");
    for (const int precision : digits)
        require(precision >= 1 && precision <= MOST_DIGITS, "digits must be from 1 to 17");
    const size_t columns = digits.size(), count = rows.size();
    const double *values = rows.data();
    const std::unique_ptr<char[]> text(new char[count * (MOST_CELL_CHARACTERS + 1)]);
    const size_t length = unlocked([&] {
        // A waveform holds each level for several samples, so a cell often repeats the one above.
        std::vector<std::string_view> above(columns);
        char *end = text.get();
        for (size_t first = 0; first < count; first += columns) {
            for (size_t column = 0; column < columns; column++) {
                const double value = values[first + column];
                char *start = end;
                const double before = first ? values[first + column - columns] : NAN;
                if (value == before && std::signbit(value) == std::signbit(before))
                    end = std::copy(above[column].begin(), above[column].end(), start);
                else
                    end = std::to_chars(start, start + MOST_CELL_CHARACTERS,
                                        std::isnan(value) ? NAN : value, std::chars_format::general,
                                        digits[column])
                              .ptr;
                above[column] = {start, size_t(end - start)};
                *end++ = column + 1 < columns ? ',' : '\n';
            }
        }
        return end - text.get();
    });
    return {text.get(), length};
}

namespace
{

// Reads the cells of one line from left to right. A space as the separator stands for any run of
// spaces and tabs.
class cell_reader
{
public:
    cell_reader(std::string_view line, char separator)
        : at(line.data()), end(at + line.size()), separator(separator)
    {
        skip_blanks();
    }

    bool is_at_end() const { return at == end; }

    // Returns false unless the cell starts with a number that a double can hold.
    bool read(double &value)
    {
        if (end - at > 1 && at[0] == '+' && at[1] != '-')
            at++;
        const auto [after, error] = fast_float::from_chars(at, end, value);
        at = after;
        // from_chars also takes "nan(text)", and its older versions overflow without an error.
        return error == std::errc() && (std::isfinite(value) || std::isalpha(uint8_t(after[-1])));
    }

    void skip() { at = std::find(at, end, separator); }

    // Moves to the next cell. Returns false if something other than a separator comes first.
    bool next()
    {
        const char *before = at;
        skip_blanks();
        if (separator == ' ')
            return at != before && at != end;
        if (at == end || *at != separator)
            return false;
        at++;
        skip_blanks();
        return true;
    }

private:
    void skip_blanks()
    {
        while (at != end && (*at == ' ' || (*at == '\t' && separator != '\t')))
            at++;
    }

    const char *at, *end;
    char separator;
};

} // namespace

// Writes the numbers of one line to `out`, `stride` apart. Returns false if the line is irregular.
static bool parse_row(cell_reader cells, const std::vector<int> &is_read, double *out,
                      size_t stride)
{
    for (size_t cell = 0, column = 0; cell < is_read.size(); cell++) {
        if (cell > 0 && !cells.next())
            return false;
        if (!is_read[cell])
            cells.skip();
        else if (!cells.read(out[stride * column++]))
            return false;
    }
    while (cells.next())
        continue;
    return cells.is_at_end();
}

// The numbers of `text`, as (columns, rows), or None unless every line is blank or regular. A
// regular line has a cell for each entry of `is_read`, with a number where that is true, and any
// further cells are empty.
static std::optional<py::object> parse_rows(std::string_view text, char separator,
                                            const std::vector<int> &is_read)
{
    std::vector<std::string_view> lines;
    for (size_t start = 0, end = 0; start < text.size(); start = end + 1) {
        end = std::min(text.find('\n', start), text.size());
        const std::string_view line = text.substr(start, end - start);
        if (cell_reader(line, separator).is_at_end())
            continue;
        if (line.size() + 1 < is_read.size()) // so the result's size is bounded by the text's
            return std::nullopt;
        lines.push_back(line);
    }
    const size_t columns = is_read.size() - std::count(is_read.begin(), is_read.end(), 0);
    require(columns > 0, "at least one cell must be read");
    array<double> values({columns, lines.size()});
    double *out = values.mutable_data();
    const bool is_regular = unlocked([&] {
        for (size_t row = 0; row < lines.size(); row++)
            if (!parse_row({lines[row], separator}, is_read, out + row, lines.size()))
                return false;
        return !lines.empty();
    });
    return is_regular ? std::optional<py::object>(values) : std::nullopt;
}

void bind_text(py::module &module)
{
    module.def("format_rows", format_rows);
    module.def("parse_rows", parse_rows);
}
