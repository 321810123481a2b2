"""Gives a campaign another policy, as "Use this policy" does."""

from decimal import Decimal
from typing import Any

from django.db import transaction

import assign
from flagfix.campaigns.models import Campaign
from flagfix.lib.errors import Refused
from flagfix.staff.campaigns.policy_field import policies_in


@transaction.atomic
def switch_policy(campaign: Campaign, name: str, shown: str) -> bool:
    """Keeps the options that the new policy has too. False if the campaign uses it already.

    `shown` is the policy that the campaign had when staff's page was drawn.
    """
    campaign = Campaign.objects.select_for_update(no_key=True).get(pk=campaign.pk)
    fitting = {policy.name: policy for policy in policies_in(Campaign.POLICY_FAMILIES[campaign.kind])}
    if name not in fitting:
        raise Refused("bad_policy", "That is not a policy for this kind of campaign.")
    if campaign.policy == name:
        return False
    if campaign.policy != shown:
        title = assign.describe(campaign.policy).title
        raise Refused("stale", f"The policy became “{title}” while that page was open. Choose again.")
    known = {option.name for option in fitting[name].options}
    campaign.policy = name
    campaign.options = {option: value for option, value in campaign.options.items() if option in known}
    check_budget(name, campaign.options, campaign.reward_medium if campaign.reward_unit else None)
    campaign.save(update_fields=["policy", "options", "updated_at"])
    return True


def check_budget(name: str, options: dict[str, Any], newcomers_reward: Decimal | None) -> None:
    """A paid panel that cannot afford a newcomer would ask nobody. The reward is None without rewards."""
    if (policy := assign.describe(name)).family == "budget":
        options = {option.name: option.default for option in policy.options} | options
        price = options["pay_medium"] if newcomers_reward is None else newcomers_reward
        if (budget := options["budget"]) < price:
            raise Refused(
                "no_funds",
                f"A newcomer's answer costs {price:g}, so this budget buys none ({budget:g} a task).",
            )
