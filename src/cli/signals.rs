//! The signals that would otherwise end a run without its answer.

use std::ffi::c_int;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};

/// Set by SIGINT, SIGTERM and SIGHUP. Until it is first used, they end the process as usual.
pub static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let flag = Arc::new(AtomicBool::new(false));
    catch(SIGINT, &flag);
    catch(SIGTERM, &flag);
    // Under nohup the user has asked that the run go on.
    #[cfg(unix)]
    if !is_ignored(libc::SIGHUP) {
        catch(libc::SIGHUP, &flag);
    }
    flag
});

/// Makes a write beyond `ulimit -f` fail with an error, where it would kill the process.
pub fn survive_file_size_limit() {
    #[cfg(unix)]
    catch(libc::SIGXFSZ, &Arc::default());
}

fn catch(signal: c_int, flag: &Arc<AtomicBool>) {
    if let Err(error) = signal_hook::flag::register(signal, flag.clone()) {
        log::warn!("signal {signal} will end the run without an answer: {error}");
    }
}

#[cfg(unix)]
fn is_ignored(signal: c_int) -> bool {
    // SAFETY: `sigaction` is a plain C struct, for which zeros are valid. With a null new action
    // the call changes nothing, and only writes the current action to `current`.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current) == 0
            && current.sa_sigaction == libc::SIG_IGN
    }
}
