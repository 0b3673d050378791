"""What a wire must move between the banks."""

from collections.abc import Mapping

from twin.audit.derive.agreement import Exactly, shared_out


def moved(held: Mapping[str, int], wanted: Mapping[str, int]) -> Exactly:
    """Each bank's change, when some of those that hold `held` are to change by `wanted`.

    The banks that are not named take the other side. If that is too little, or there are none, the
    larger side is scaled down.
    """
    named = [bank for bank in held if bank in wanted]
    rest = [bank for bank in held if bank not in wanted]
    ins = [max(wanted[bank], 0) for bank in named]
    outs = [min(max(-wanted[bank], 0), held[bank]) for bank in named]
    to_take = [held[bank] for bank in rest]
    if sum(ins) > (can_come := sum(outs) + sum(to_take)):
        ins = shared_out(can_come, ins)
    elif sum(outs) > sum(ins) and not rest:
        outs = shared_out(sum(ins), outs)
    sign = 1 if sum(outs) > sum(ins) else -1
    others = [sign * part for part in shared_out(abs(sum(outs) - sum(ins)), to_take)]
    changes = [gain - loss for gain, loss in zip(ins, outs, strict=True)]
    by_bank = dict(zip([*named, *rest], [*changes, *others], strict=True))
    return Exactly({bank: by_bank[bank] for bank in held if by_bank[bank]})
