"""What outlives the controller: declared flows, drains, circuits, segments and the LLDP key.

`sqlite` serves one controller; `etcd` and `election` serve several. Importing this package
loads neither.
"""

from ryu_app.store.interface import NotLeader, Store, StoreError, StoreUnavailable
from ryu_app.store.options import EtcdOptions

__all__ = ["EtcdOptions", "NotLeader", "Store", "StoreError", "StoreUnavailable"]
