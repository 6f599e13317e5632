"""The commands that create a session with its settings, and change its inertia."""

from dataclasses import asdict
from typing import Annotated

from typer import Argument

from matchstore.cli.messages import pluralize
from matchstore.cli.options import (
    CommonOptions,
    EventTime,
    SessionSettings,
    WriteOptions,
    parse_number,
    setting_option,
)
from matchstore.cli.output import format_value, print_result
from matchstore.cli.receipts import print_receipt
from matchstore.model.modes import features


def init(
    common: CommonOptions,
    settings: SessionSettings,
    window: Annotated[
        str | None,
        setting_option(metavar="SPAN", help="Expire edges not seen for this long, such as 10m."),
    ] = None,
    inertia: Annotated[
        str | None,
        setting_option(metavar="W", help="Inertia to start with (default 0); see set-inertia."),
    ] = None,
    snapshot_every: Annotated[
        int | None,
        setting_option(
            metavar="N", help="Events between snapshots, or 0 for none (default: by replay cost)."
        ),
    ] = None,
    auto_prune: Annotated[
        bool | None,
        setting_option(
            "--auto-prune/--no-auto-prune",
            help="Forget the absent vertices whenever they outnumber the present and 20,000.",
        ),
    ] = None,
) -> None:
    """Create a session with the given settings.

    This command is optional, because the first write also creates a session. After that, only
    --snapshot-every and --auto-prune can be changed here, and the inertia with `set-inertia`.

    \b
    Examples:
      matchstore init --session lobby --mode maximum --window 10m
      matchstore init --session ladder --mode weighted --goal profit
      matchstore init --session rides --mode assignment --goal lightest
    """
    number = None if inertia is None else parse_number(inertia, "inertia")
    with common.store() as store:
        requested = {**asdict(settings), "window": window}
        requested |= {"snapshot_every": snapshot_every, "auto_prune": auto_prune}
        status = store.session(common.session, inertia=number, **requested).init()
    described = [f"seed {status.seed}" if features(status.mode).seeded else f"mode {status.mode}"]
    if status.goal is not None:
        described.append(f"goal {status.goal}")
    if status.capacity is not None:
        described.append("capacity {},{}".format(*status.capacity))
    if status.minimum is not None and any(status.minimum):
        described.append("minimum {},{}".format(*status.minimum))
    if status.inertia:
        described.append(f"inertia {format_value(status.inertia)}")
    if status.window is not None:
        described.append(f"a window of {status.window:.15g} s")
    every = status.snapshot_every
    spacing = f", with a snapshot every {pluralize(every, 'event')}" if every else ""
    sentence = (
        f"Session {status.session!r} has {', '.join(described)} and is at index {status.index}"
    )
    pruning = " It prunes automatically." if status.auto_prune else ""
    print_result(common, status, f"{sentence}{spacing}.{pruning}")


def set_inertia(
    common: CommonOptions,
    write_options: WriteOptions,
    inertia: Annotated[
        str, Argument(metavar="W", help="A number from 0, in the units of the weights.")
    ],
    time: EventTime = None,
) -> None:
    """Set how much a change must gain for each pair that it breaks.

    After each event, the matching is optimal when every pair that existed before the event counts
    W better than it is. Raising the inertia moves no pair; lowering it may. It requires assignment
    mode.

    \b
    Example:
      matchstore set-inertia 0.1
    """
    number = parse_number(inertia, "inertia")
    with common.open() as session:
        receipt = session.set_inertia(number, time=time, **asdict(write_options))
        print_receipt(common, session, receipt)
