//! Bringing a host into the cache while the hosts before it run.
//!
//! A host is a chain of pointers, and each link can be asked for only when the one before has come.

use super::Host;
use super::slot::SlotId;
use crate::packet::Cargo;
use crate::prefetch::{prefetch, prefetch_end, prefetch_start};

/// Takes each of the hosts that run next, in order, one link further.
#[inline]
pub(crate) fn warm(hosts: &[Host], coming: &[u32]) {
    let Some(&[next, second, third, fourth]) = coming.first_chunk() else { return };
    prefetch(&hosts[fourth as usize]);

    let host = &hosts[third as usize];
    prefetch(&host.slots[SlotId::ROOT]);
    host.inbox.peek().into_iter().for_each(prefetch);
    host.whereabouts.prefetch_register();

    let host = &hosts[second as usize];
    host.slots[SlotId::ROOT].behaviour.as_deref().into_iter().for_each(prefetch_start);
    if host.whereabouts.prefetch_lists() {
        host.slots.prefetch_vacancy();
        host.prefetch_visitor();
    }

    hosts[next as usize].slots[SlotId::ROOT].behaviour.iter().for_each(|it| it.prefetch());
}

impl Host {
    /// Asks for the first link of what a packet will touch.
    #[inline]
    pub(crate) fn prefetch_door(&self) {
        prefetch(&self.inbox);
        prefetch(&self.whereabouts);
    }

    /// Asks for the second.
    #[inline]
    pub(crate) fn prefetch_inbox(&self) {
        prefetch_end(self.inbox.as_slice());
        self.whereabouts.prefetch_register();
    }

    /// Asks for the agent that comes next, if that is what comes next.
    #[inline]
    pub(super) fn prefetch_visitor(&self) {
        if let Some(Cargo::Agent(transit)) = self.inbox.peek().map(|packet| &packet.0.cargo) {
            prefetch(&*transit.image);
            transit.passports.first().into_iter().for_each(|passport| prefetch(&**passport));
        }
    }
}
