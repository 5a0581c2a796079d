"""An import's ledger as lines of plain text."""

from collections.abc import Iterator

from srjpe.data._ledger import Account, Ledger, Tally
from srjpe.data.problems import plural, printable

_NAMED = 40


def describe_ledger(ledger: Ledger) -> Iterator[str]:
    """For each sheet, the sum of its rows and fish, the reasons for those set aside, and unread columns."""
    for account in ledger.accounts:
        yield from map(printable, _lines(account, ledger.settled))


def _lines(account: Account, settled: bool) -> Iterator[str]:
    def said(tally: Tally) -> str:
        fish = f"{tally.fish:,.2f}".removesuffix(".00")
        return plural(tally.rows, "row") + f" with {fish} fish" * account.counts_fish

    if not account.table:
        yield f"Set aside {account.label}: {said(account.read)} ({', '.join(account.aside)})"
        return
    source = "" if account.layout == "standard" else f" ({account.layout})"
    read = f"Read {account.label}{source}: {account.table}, {said(account.read)}"
    if not settled:
        yield read
    elif not account.aside and account.balances:
        yield read + ", all stored" * bool(account.read.rows)
    else:
        yield read
        yield f"  stored     {said(account.stored)}"
        yield f"  set aside  {said(account.set_aside)}"
        yield from (f"    {said(tally)}: {reason}" for reason, tally in account.aside.items())
    if unread := account.unread:
        more = f" and {len(unread) - _NAMED:,} more" * (len(unread) > _NAMED)
        names = ", ".join(name[:60] for name in unread[:_NAMED])
        yield f"  {len(unread):,} of {len(unread) + len(account.columns):,} columns not read: {names}{more}"
