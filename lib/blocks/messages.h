// SPDX-License-Identifier: GPL-3.0-or-later
// PMT dictionaries, protocol data units (PDUs), and a block's message queues.
#ifndef GR_PMSTSK_MESSAGES_H
#define GR_PMSTSK_MESSAGES_H

#include <gnuradio/block.h>

namespace gr::pmstsk
{

// The most memory that the PDUs in one queue may take.
constexpr size_t max_queue_mib = 256, max_queue_bytes = max_queue_mib << 20;

// A PMT dictionary of these fields, and of those in `dict`.
inline pmt::pmt_t make_fields(std::initializer_list<std::pair<const char *, pmt::pmt_t>> fields,
                              pmt::pmt_t dict = pmt::make_dict())
{
    for (const auto &[name, value] : fields)
        dict = pmt::dict_add(dict, pmt::mp(name), value);
    return dict;
}

inline pmt::pmt_t field(const pmt::pmt_t &dict, const char *name)
{
    return pmt::dict_ref(dict, pmt::mp(name), pmt::PMT_NIL);
}

inline pmt::pmt_t make_pdu(const uint8_t *bytes, size_t length,
                           const pmt::pmt_t &metadata = pmt::make_dict())
{
    return pmt::cons(metadata, pmt::init_u8vector(length, bytes));
}

// Whether this is a pair of metadata and a vector of bytes.
inline bool is_byte_pdu(const pmt::pmt_t &message)
{
    return pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message));
}

// A copy of a PDU's bytes. PMT refuses to copy an empty vector.
inline std::vector<uint8_t> pdu_bytes(const pmt::pmt_t &pdu)
{
    const pmt::pmt_t bytes = pmt::cdr(pdu);
    return pmt::length(bytes) ? pmt::u8vector_elements(bytes) : std::vector<uint8_t>();
}

// GNU Radio keeps a block's unread messages from one run to the next.
inline void discard_messages(gr::block &block, const pmt::pmt_t &port)
{
    while (block.delete_head_nowait(port))
        continue;
}

// Every block has this port, on which it learns that the source of its messages is done.
inline pmt::pmt_t system_port()
{
    return pmt::mp("system");
}

// Has the scheduler end a block.
inline void post_done(gr::block &block)
{
    block._post(system_port(), pmt::cons(pmt::mp("done"), pmt::from_long(1)));
}

} // namespace gr::pmstsk

#endif
