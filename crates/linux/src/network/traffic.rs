//! Traffic control: a link's rate limit and its filter.
//!
//! `netlink-packet-route` has no types for the options of `tbf` or for a classic BPF program.

use std::io;

use netlink_packet_core::DefaultNla;
use netlink_packet_route::RouteNetlinkMessage::{NewQueueDiscipline, NewTrafficFilter};
use netlink_packet_route::tc::{
    TcAttribute, TcBpfFlags, TcFilterBpfOption, TcHandle, TcMessage, TcOption,
};

use super::{Filter, NEW, Network};

const INGRESS_HANDLE: TcHandle = TcHandle {
    major: 0xffff,
    minor: 0,
};
const TCA_TBF_PARMS: u16 = 1;
const TCA_TBF_RATE64: u16 = 4;
const TCA_TBF_BURST: u16 = 6;
const TCA_BPF_OPS_LEN: u16 = 4;
const TCA_BPF_OPS: u16 = 5;

fn message(index: u32, parent: TcHandle, kind: &str, options: Vec<TcOption>) -> TcMessage {
    let mut message = TcMessage::with_index(index.cast_signed());
    message.header.parent = parent;
    message.attributes = vec![
        TcAttribute::Kind(kind.into()),
        TcAttribute::Options(options),
    ];
    message
}

fn option(kind: u16, value: &[u8]) -> TcOption {
    TcOption::Other(DefaultNla::new(kind, value.to_vec()))
}

impl Network {
    /// Limits what leaves by a link, with a token bucket that holds 10 ms of traffic and queues 50 ms.
    pub fn limit_rate(&self, index: u32, bits_per_second: u64) -> io::Result<()> {
        let rate = (bits_per_second / 8).max(1);
        let narrow = |wide: u64| u32::try_from(wide).unwrap_or(u32::MAX).to_ne_bytes();
        let burst = (rate / 100).max(1 << 16);
        // A `struct tc_tbf_qopt`, with the link layer (Ethernet), the rate and the queue's limit.
        let mut parameters = [0; 36];
        parameters[1] = 1;
        parameters[8..12].copy_from_slice(&narrow(rate));
        parameters[24..28].copy_from_slice(&narrow(burst + rate / 20));
        let options = vec![
            option(TCA_TBF_PARMS, &parameters),
            option(TCA_TBF_RATE64, &rate.to_ne_bytes()),
            option(TCA_TBF_BURST, &narrow(burst)),
        ];
        let queue = message(index, TcHandle::ROOT, "tbf", options);
        self.change(NewQueueDiscipline(queue), NEW)
    }

    /// Drops what enters by a link, unless the filter allows it.
    pub fn filter(&self, index: u32, filter: &Filter) -> io::Result<()> {
        let mut queue = message(index, TcHandle::INGRESS, "ingress", Vec::new());
        queue.header.handle = INGRESS_HANDLE;
        self.change(NewQueueDiscipline(queue), NEW)?;
        let program = filter.program();
        let length =
            u16::try_from(program.len()).map_err(|_| io::Error::other("too many addresses"))?;
        let options = vec![
            option(TCA_BPF_OPS_LEN, &(length / 8).to_ne_bytes()),
            option(TCA_BPF_OPS, &program),
            TcOption::Bpf(TcFilterBpfOption::Flags(TcBpfFlags::DirectAction)),
        ];
        let mut classifier = message(index, INGRESS_HANDLE, "bpf", options);
        // Priority 1, for every protocol.
        classifier.header.info = 1 << 16 | u32::from((libc::ETH_P_ALL as u16).to_be());
        self.change(NewTrafficFilter(classifier), NEW)
    }
}
