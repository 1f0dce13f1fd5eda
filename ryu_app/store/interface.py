"""What the controller asks of a store, and how a store says no."""

from __future__ import annotations

from typing import Protocol

from ryu_app.domain.intents import DeclaredFlow, Drain, Intents, Service


class StoreError(Exception):
    """The store cannot be used as it is. The message is fit to show to an operator."""


class StoreUnavailable(StoreError):
    """A fault that may pass, such as a full disk or an etcd without a quorum."""


class NotLeader(StoreError):
    """Only the leader writes, and this controller does not lead."""


class Store(Protocol):
    """A change is durable when its call returns. Every call may raise StoreError."""

    def load(self) -> Intents:
        """Everything stored, in an order that depends only on names and targets."""

    def put_flow(self, flow: DeclaredFlow) -> None:
        """Add a flow, or replace the one with its name."""

    def delete_flow(self, name: str) -> None:
        """Remove the flow with this name, if there is one."""

    def put_drain(self, drain: Drain) -> None:
        """Add a drain, or replace the one with its target. A link's ends have no order."""

    def delete_drain(self, drain: Drain) -> None:
        """Remove the drain with this one's target, if there is one."""

    def put_service(self, service: Service) -> None:
        """Add a circuit or a segment, or replace the one of its kind with its name."""

    def delete_service(self, service: Service) -> None:
        """Remove the one of this kind and name, if there is one."""

    def lldp_key(self) -> bytes:
        """The 256-bit key that signs probes, drawn at random on first use."""

    def close(self) -> None: ...
