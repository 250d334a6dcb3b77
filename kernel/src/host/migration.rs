//! Agents leaving and arriving.

use smallvec::SmallVec;

use super::Simulator;
use super::bags::Bags;
use super::slot::SlotId;
use super::whereabouts::Place;
use super::workspace::{Posted, recycle};
use crate::address::HostId;
use crate::error::Fault;
use crate::model::visitor::{Admission, Arrival, Visitor};
use crate::packet::{Cargo, Transit};
use crate::port::Input;
use crate::size::Size;
use crate::time::Duration;

impl Simulator<'_> {
    /// Turns a model and all within it into bytes, and sends them to a host.
    pub(super) fn depart(&mut self, head: SlotId, to: HostId, refused: bool) -> Result<(), Fault> {
        let here = self.host.id;
        let was_agent = std::mem::replace(&mut self.host.slots[head].is_agent, true);
        self.work.counts.agents_created += u64::from(!was_agent);
        self.work.counts.migrations += 1;

        let mut family = std::mem::take(&mut self.work.family);
        let mut image = std::mem::take(&mut self.work.scratch);
        image.clear();
        self.host.slots.family(head, &mut family);
        self.write_image(&family, &mut image)?;
        self.work.running = head;
        let models = family.iter().filter_map(|&member| self.host.slots[member].behaviour.as_ref());
        let size = models.fold(image.len() as u64, |size, model| {
            size.saturating_add(model.padding().as_bytes())
        });
        let stated = self.host.slots[head].behaviour.as_ref().and_then(|it| it.stated_size());
        let size = stated.map_or(size, Size::as_bytes);
        self.host.digest.bytes(to.index() as u64, &image);
        self.trace_departure(head, to, size, refused);

        let (mut passports, mut agents) = (SmallVec::new(), 0);
        for &member in &family {
            let model = &mut self.host.slots[member];
            let mut passport = model.passport.take().unwrap_or_default();
            passport.journey.hops += 1;
            passport.journey.bytes =
                passport.journey.bytes.saturating_add(if to == here { 0 } else { size });
            self.host.whereabouts.note(here, model.id, &mut passport, Place::LeftFor(to));
            passports.push(passport);
            agents += u64::from(model.is_agent);
        }
        let arrival = Arrival { from: here, refused, cloned: self.host.slots[head].is_new_clone };
        let transit = Transit { image: image.as_slice().into(), passports, agents, arrival };
        let at = self.arrival(to, size, Duration::ZERO)?;
        self.send_packet(at, to, Cargo::Agent(transit));
        for &member in &family {
            self.vacate(member);
        }
        (self.work.family, self.work.scratch) = (family, image);
        Ok(())
    }

    /// Rebuilds an agent, and either docks it or sends it back.
    pub(super) fn welcome(&mut self, transit: Transit) -> Result<(), Fault> {
        let (mut family, arrival) = (std::mem::take(&mut self.work.family), transit.arrival);

        self.read_image(arrival.from, &transit.image, None, &mut family)?;
        for (&member, mut passport) in family.iter().zip(transit.passports) {
            let model = &mut self.host.slots[member];
            self.host.whereabouts.note(self.host.id, model.id, &mut passport, Place::Here(member));
            model.passport = Some(passport);
        }
        let head = family[0];
        self.work.counts.event(self.work.now.time);
        self.trace_arrival(head, arrival.from);

        if self.dock(head, arrival)? == Admission::Refuse && !arrival.refused {
            self.reprieve(head);
            return self.depart(head, arrival.from, true);
        }
        self.announce(&family, arrival);
        self.work.family = family;
        Ok(())
    }

    /// Notes that the models of an agent are to be told of its arrival.
    pub(super) fn announce(&mut self, family: &[SlotId], arrival: Arrival) {
        for &member in family {
            let model = &mut self.host.slots[member];
            // One that has yet to be docked itself must still be known to its docking rule as a clone.
            let cloned = model.is_new_clone;
            model.is_new_clone &= model.is_entrant;
            if model.listens(Input::ARRIVAL.id) {
                self.work.notices.push((self.host.address(member), Arrival { cloned, ..arrival }));
            }
        }
    }

    /// Tells each model that has arrived once, even if it also came as part of another.
    pub(super) fn post_notices(&mut self, bags: &mut Bags) -> Result<(), Fault> {
        let sender = self.sender(SlotId::ROOT);
        let (notices, posted) = (&mut self.work.notices, &mut self.work.next.posted);
        notices.sort_by_key(|(to, _)| to.slot);
        notices.dedup_by(|later, first| {
            let is_same = later.0 == first.0;
            first.1.refused |= is_same && later.1.refused;
            is_same
        });
        for (to, arrival) in notices.drain(..) {
            let letter = bags.post.write(sender, &arrival)?;
            posted.push(Posted { to, port: Input::ARRIVAL.id, letter, is_mail: false });
        }
        recycle(notices);
        Ok(())
    }

    /// Applies the docking rule of an agent's new parent, if that has one and is active.
    pub(super) fn dock(&mut self, agent: SlotId, arrival: Arrival) -> Result<Admission, Fault> {
        let slots = &self.host.slots;
        let Some(parent) = slots[agent].parent.filter(|&it| slots[it].pause.is_none()) else {
            return Ok(Admission::Accept);
        };
        self.ensure_started(parent)?;
        self.apply_changes()?;
        let slots = &self.host.slots;
        let visitor =
            Visitor { address: self.host.address(agent), kind: slots[agent].kind(), arrival };
        let docked = self.turn(parent, |place, turn| place.dock(&visitor, turn))?;
        let Some((admission, deadline)) = docked.flatten() else { return Ok(Admission::Accept) };
        self.reschedule(parent, deadline.max(self.work.now));
        self.apply_changes()?;
        Ok(admission)
    }
}
