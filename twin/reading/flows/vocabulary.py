"""The words that are understood in a file of flows."""

import re

from twin.reading.values.remarks import COMMON_WORDS, unknown_words, word_set, words_in

CHAINS = word_set(
    "ethereum tron solana base arbitrum optimism polygon avalanche bsc bnb stellar sui aptos celo "
    "algorand hedera noble zksync linea unichain xrpl"
)
DONE_WORDS = word_set(
    "done paid final finalised finalized success successful succeeded complete completed "
    "confirmed settled executed processed posted booked cleared mined fulfilled approved "
    "valid"
)
ORDINARY_WORDS = word_set(
    "mint mints minted minting issue issued issuance subscription subscriptions creation "
    "purchase burn burns burned burnt redeem redeemed redemption redemptions withdrawal "
    "payout payment deposit buy sell credit debit inbound outbound incoming outgoing inflow "
    "outflow out onramp offramp ramp transfer transaction tx txn trade order request "
    "requested ticket instruction invoice batch flow wire wired fedwire ach swift sepa rtp "
    "fednow book bank fiat cash funds funded funding proceeds sent received receipt "
    "settlement matched reconciled verified passed kyc aml same next value date customer "
    "client institutional institution retail corporate business individual partner exchange "
    "market maker otc desk account wallet address primary direct native new existing large "
    "small api portal web app online manual automatic automated auto email phone "
    "recurring morning afternoon evening end top up coin coins token tokens stablecoin supply "
    "chain mainnet network erc trc spl eth usdc usdt usdp pyusd busd tusd gusd dai pegged low "
    "medium high priority ops operations domestic international"
).union(COMMON_WORDS, DONE_WORDS, CHAINS)
_BESIDE_A_BRIDGE = COMMON_WORDS.union(
    word_set(
        "transfer transaction tx event flow type mint minted burn burned burnt out inbound "
        "outbound sent received deposit withdrawal native coins tokens usdc usdt pyusd"
    ),
    CHAINS,
)
"""Not "wire" or "redemption": dollars moved then, and Bridge may be the customer's name."""
_OF_A_BRIDGE = re.compile(
    r"\b(bridg(e|es|ed|ing)|(cross|inter|x) ?chain|chain ?swap|cctp|ccip|wormhole|layer ?zero"
    r"|oft(sent|received)?|stargate|token ?messenger"
    r"|deposit ?for ?burn|mint ?and ?withdraw|receive ?message)\b"
)
_NO_ONES_NAME = re.compile(
    r"\b(cancel\w*|revers(ed|al)|fail(ed|ure)|void(ed)?|reject(ed)?|returned|refund(ed)?|removed"
    r"|deleted|duplicated?|error|mistake\w*|test(net)?|dummy|pending|internal|seized|frozen|not"
    r"|called off|cxl|sepolia|goerli|devnet)\b"
)


def speaks_of_a_bridge(text: str) -> bool:
    return _OF_A_BRIDGE.search(" ".join(words_in(text))) is not None


def means_a_bridge(text: str) -> bool:
    """Whether a text says that coins moved between chains, and nothing that is not understood."""
    rest, count = _OF_A_BRIDGE.subn("", " ".join(words_in(text)))
    return count > 0 and not unknown_words(rest, _BESIDE_A_BRIDGE)


def is_no_name(text: str) -> bool:
    """Whether what stands for a name is a remark, or a bridge. "Bridge Street Fund" is a name."""
    words = " ".join(words_in(text))
    if speaks_of_a_bridge(text) and not {"contract", *CHAINS}.isdisjoint(words.split()):
        return True
    return bool(_NO_ONES_NAME.search(words) or _OF_A_BRIDGE.search(re.sub(r"bridges? ", "", words)))
