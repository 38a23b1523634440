#include "detect/rule.h"
#include "support.h"

rule *pmstsk_rule_create(rule_kind kind, const pmstsk_codebook *book, int photodiodes, bool soft,
                         pmstsk_error *error)
{
    (void)soft;
    if (book_is_baseline(book))
        return pmstsk_point_rule_create(book, photodiodes, error);
    if (kind == RULE_ML || kind == RULE_BRUTE_FORCE)
        return pmstsk_table_rule_create(kind, book, photodiodes, error);
    pmstsk_set_error(error, "this detector is not available");
    return NULL;
}
